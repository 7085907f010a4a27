/** How well the populations hold together when the whole fit is repeated with other seeds. */
import type { Dataset } from '../data/dataset.js';
import { repeatedRows } from '../data/profile.js';
import { range } from '../model/numerics/dense.js';
import { adjustedRandIndex, crossTable } from '../model/numerics/rand-index.js';
import { Random } from '../model/numerics/random.js';
import { listOf } from '../errors.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import type { Agreement } from './types.js';

/** A larger table is judged on a sample, in which a population of 0.1% still has a thousand rows. */
const MOST_ROWS = 1e6;
/** Hennig (2007) calls a cluster stable from a Jaccard index of 0.75. The share that stays together is never below that index. */
const STABLE = 0.75;

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

/** `partitions` has each row's population for each seed. The first is the reported fit's, and has `count` populations. */
export function agreementOf(
  partitions: Uint16Array[],
  count: number,
  data: Pick<Dataset, 'rows' | 'weights'>,
): Agreement {
  const rows = repeatedRows(data, MOST_ROWS, new Random('agreement'));
  const all = partitions.map((partition) => rows.map((row) => partition[row]));
  const tables = all.slice(1).map((other) => crossTable(all[0], other));
  return {
    seeds: all.length,
    ari: mean(all.flatMap((one, at) => all.slice(at + 1).map((other) => adjustedRandIndex(one, other)))),
    populations: range(count).map((population) =>
      mean(
        tables.map((table) => {
          const counts = [...(table.get(population)?.values() ?? [1])];
          return Math.max(...counts) / counts.reduce((sum, own) => sum + own);
        }),
      ),
    ),
  };
}

export function notesOnAgreement({ populations }: Agreement): Note[] {
  const unstable = range(populations.length).filter((population) => populations[population] < STABLE);
  if (unstable.length === 0) return [];
  const numbers = listOf(unstable.map((population) => String(population + 1)));
  return [
    note(
      'unstable-populations',
      `With other seeds, under ${100 * STABLE}% of the rows of ${unstable.length > 1 ? 'populations' : 'population'} ${numbers} stay together. Such a population may be a mixture of classes, or a piece of a continuum.`,
    ),
  ];
}

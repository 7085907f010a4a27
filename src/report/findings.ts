/** All that a summary or a report shows, as plain data of bounded size. */
import type { FitSummary } from '../results/types.js';
import { totalsOf } from '../data/weights.js';
import type { WeightKind } from '../data/weights.js';
import { range } from '../model/numerics/dense.js';
import { adjustedRandIndex, crossTable } from '../model/numerics/rand-index.js';
import type { Fitted } from './fitted.js';
import type { Note } from '../notes.js';
import { countPopulations, hasMerges } from '../results/populations.js';
import { sizesOf } from '../estimate/starts/clustering.js';

const MOST_CLASSES = 40;

export interface Agreement {
  readonly ari: number;
  /** The largest classes, each with its count in every cluster. */
  readonly classes: { name: string; counts: number[] }[];
  readonly otherClasses: number;
}

export interface Findings {
  readonly summary: FitSummary;
  /** The name of the data, and the command that repeats the run if it came from a file. */
  readonly source: string;
  readonly command: string | undefined;
  /** The command that goes on where the search stopped short. */
  readonly nextCommand: string | undefined;
  readonly rows: number;
  /** With their sum as it was given. */
  readonly weights: { sum: number; kind: WeightKind } | undefined;
  /** For each cluster. */
  readonly sizes: number[];
  readonly outliers: number[];
  readonly agreement: Agreement | undefined;
  /** The same for the populations. */
  readonly populations: { sizes: number[]; agreement: Agreement | undefined };
  /** The reader's, and then the fit's. */
  readonly notes: Note[];
}

function agreementOf(
  { data, knownClass }: Fitted,
  clusters: ArrayLike<number>,
  groups: number,
): Agreement | undefined {
  if (!knownClass) return undefined;
  const [names, assigned] = [new Array<string>(data.rows), new Uint8Array(data.rows)];
  let known = 0;
  for (let row = 0; row < data.rows; row++) {
    const name = knownClass(row);
    if (name !== null) [names[known], assigned[known++]] = [name, clusters[row]];
  }
  if (known === 0) return undefined;
  names.length = known;
  const total = (counts: Map<number, number>): number =>
    [...counts.values()].reduce((sum, value) => sum + value);
  const table = [...crossTable(names, assigned)].sort(([, a], [, b]) => total(b) - total(a));
  const classes = table
    .slice(0, MOST_CLASSES)
    .map(([name, counts]) => ({ name, counts: range(groups).map((g) => counts.get(g) ?? 0) }));
  classes.sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  return {
    ari: adjustedRandIndex(names, assigned.subarray(0, known)),
    classes,
    otherClasses: table.length - classes.length,
  };
}

/** A group of zeros has slopes that only drive its mean to 0, so they are shown as not estimated. */
export function withoutZeroGroupSlopes(summary: FitSummary): FitSummary {
  const { model, zeroGroups } = summary;
  if (!zeroGroups) return summary;
  const components = model.components.map((one, g) =>
    zeroGroups.includes(g) ? { ...one, slopes: one.slopes?.map(() => 0) ?? null } : one,
  );
  return { ...summary, model: { ...model, components } };
}

export function findingsOf(
  fitted: Fitted,
  source: string,
  commandWith?: (changes: object) => string,
): Findings {
  const { summary, data, clusters, weightKind = 'counts' } = fitted;
  const [sizes, outliers] = [0, 1].map(() => summary.model.components.map(() => 0));
  for (let row = 0; row < data.rows; row++) {
    sizes[clusters[row]]++;
    outliers[clusters[row]] += Number(fitted.outliers[row]);
  }
  const agreement = agreementOf(fitted, clusters, sizes.length);
  const [assigned, count] = [fitted.populations, countPopulations(summary.model)];
  return {
    summary: withoutZeroGroupSlopes(summary),
    source,
    command: commandWith?.({}),
    nextCommand: summary.search.next ? commandWith?.(summary.search.next) : undefined,
    rows: data.rows,
    weights: data.weights && { sum: totalsOf(data.weights).sum, kind: weightKind },
    sizes,
    outliers,
    agreement,
    populations: hasMerges(summary)
      ? {
          sizes: [...sizesOf(Int32Array.from(assigned), count)],
          agreement: agreementOf(fitted, assigned, count),
        }
      : { sizes, agreement },
    notes: [...fitted.notes, ...summary.notes],
  };
}

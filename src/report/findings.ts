/** All that a summary or a report shows, as plain data of bounded size. */
import type { FitSummary } from '../results/types.js';
import { totalsOf } from '../data/weights.js';
import type { WeightKind } from '../data/weights.js';
import { range } from '../model/numerics/dense.js';
import { adjustedRandIndex, crossTable } from '../model/numerics/rand-index.js';
import type { Fitted } from './fitted.js';
import type { Note } from '../notes.js';
import { numbersOf, spanOfNumbers } from '../model/populations.js';
import type { SavedModel } from '../model/saved/format.js';

const MOST_CLASSES = 40;

/** The known classes against the groups or the populations. */
export interface ClassTable {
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
  readonly classTable: ClassTable | undefined;
  /** The same in the order of the populations' numbers. `together` is `agreement.populations`, with null for one that a cut has changed. */
  readonly populations: {
    sizes: number[];
    classTable: ClassTable | undefined;
    together: (number | null)[] | undefined;
  };
  /** The model as it is saved, where the summary's differs from it by `withoutZeroGroupSlopes`. */
  readonly saved: SavedModel | undefined;
  /** Set once the tree has been cut elsewhere. */
  readonly isRecut?: boolean;
  readonly refinement: Fitted['refinement'];
  /** The reader's, and then the fit's. */
  readonly notes: Note[];
}

/** `clusters` has each row's, and `numbers` all that there are. */
function classTableOf(
  knownClass: Fitted['knownClass'],
  clusters: ArrayLike<number>,
  numbers: number[],
): ClassTable | undefined {
  if (!knownClass) return undefined;
  const [names, assigned] = [new Array<string>(clusters.length), new Uint16Array(clusters.length)];
  let known = 0;
  for (let row = 0; row < clusters.length; row++) {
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
    .map(([name, counts]) => ({ name, counts: numbers.map((g) => counts.get(g) ?? 0) }));
  classes.sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  return {
    ari: adjustedRandIndex(names, assigned.subarray(0, known)),
    classes,
    otherClasses: table.length - classes.length,
  };
}

export function totalsByPopulation(
  model: SavedModel,
  populations: ArrayLike<number>,
  knownClass: Fitted['knownClass'],
): Omit<Findings['populations'], 'together'> {
  const [numbers, sizes] = [numbersOf(model), range(spanOfNumbers(model)).fill(0)];
  for (let row = 0; row < populations.length; row++) sizes[populations[row]]++;
  return {
    sizes: numbers.map((number) => sizes[number]),
    classTable: classTableOf(knownClass, populations, numbers),
  };
}

/** The fit that the search made. In a refined model it is that of the parts alone. */
export const searchedFit = ({ refinement, summary }: Findings): FitSummary => refinement?.summary ?? summary;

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
  const { summary, data, clusters, knownClass, refinement, weightKind = 'counts' } = fitted;
  const [sizes, outliers] = [0, 1].map(() => summary.model.components.map(() => 0));
  for (let row = 0; row < data.rows; row++) {
    sizes[clusters[row]]++;
    outliers[clusters[row]] += Number(fitted.outliers[row]);
  }
  return {
    summary: withoutZeroGroupSlopes(summary),
    source,
    command: commandWith?.({}),
    nextCommand: summary.search.next ? commandWith?.(summary.search.next) : undefined,
    rows: data.rows,
    weights: data.weights && { sum: totalsOf(data.weights).sum, kind: weightKind },
    sizes,
    outliers,
    classTable: classTableOf(knownClass, clusters, range(sizes.length)),
    populations: {
      ...totalsByPopulation(summary.model, fitted.populations, knownClass),
      together: summary.agreement?.populations,
    },
    saved: summary.zeroGroups && summary.model,
    refinement,
    notes: [...fitted.notes, ...summary.notes],
  };
}

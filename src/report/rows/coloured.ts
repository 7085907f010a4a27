/** The sample's rows in the populations of one cut. */
import type { Cut } from '../populations/cut.js';
import type { Sample } from './sample.js';

export interface Coloured extends Sample, Pick<Cut, 'unit' | 'numbers' | 'names' | 'titles'> {
  /** The number of each row's population, and the probability of that population. */
  readonly clusters: number[];
  readonly certainty: number[];
}

/** `populations` has an entry for every row of the data. */
export function colouredBy(sample: Sample, cut: Cut, populations: ArrayLike<number>): Coloured {
  const { unit, numbers, names, titles, map } = cut;
  const clusters = sample.rows.map((row) => populations[row]);
  const certainty = sample.responsibilities.map((pairs, i) =>
    Math.min(
      1,
      pairs.reduce((sum, [g, z]) => sum + (numbers[map[g]] === clusters[i] ? z : 0), 0),
    ),
  );
  return { ...sample, unit, numbers, names, titles, clusters, certainty };
}

/** The sample's rows in the populations of one cut. */
import { argmax } from '../../model/numerics/dense.js';
import type { Cut } from '../populations/cut.js';
import type { Sample } from './sample.js';

export interface Coloured extends Sample, Pick<Cut, 'unit' | 'names'> {
  readonly clusters: number[];
  /** The probability of each row's own population. */
  readonly certainty: number[];
}

export function colouredBy(sample: Sample, { unit, names, map }: Cut): Coloured {
  const chances = sample.responsibilities.map((pairs) => {
    const sums = names.map(() => 0);
    for (const [g, z] of pairs) sums[map[g]] += z;
    return sums;
  });
  const clusters = chances.map(argmax);
  return {
    ...sample,
    unit,
    names,
    clusters,
    certainty: chances.map((sums, i) => Math.min(1, sums[clusters[i]])),
  };
}

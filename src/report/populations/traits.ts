/** Each column's mean and spread in each group or population. They are the model's, which outliers do not pull. */
import type { Transform } from '../../model/saved/format.js';
import { shorten } from '../text.js';

/** A numeric column, or one level of a categorical column. */
export interface Trait {
  readonly name: string;
  readonly level?: string;
  /** Its working column. */
  readonly column: number;
  /** The values are on this scale. */
  readonly transform?: Transform | undefined;
  /** A level's mean is its share. */
  readonly means: number[];
  readonly spreads: number[];
}

export const labelOf = ({ name, level }: Trait, most: number): string =>
  level === undefined
    ? shorten(name, most)
    : `${shorten(name, Math.max(most / 2, most - level.length - 2))}: ${shorten(level, Math.max(most / 2, most - name.length - 2))}`;

/** The mean of `values` over these members, by their weights. */
export function averageOf(
  values: readonly number[],
  weights: readonly number[],
  members: readonly number[],
): number {
  let [sum, total] = [0, 0];
  for (const g of members) [sum, total] = [sum + weights[g] * values[g], total + weights[g]];
  return sum / total;
}

/** The same trait in unions of its groups. */
export function pooled(trait: Trait, weights: readonly number[], unions: readonly number[][]): Trait {
  const means = unions.map((members) => averageOf(trait.means, weights, members));
  const spreads = unions.map((members, k) => {
    let [sum, total] = [0, 0];
    for (const g of members) {
      sum += weights[g] * (trait.spreads[g] ** 2 + (trait.means[g] - means[k]) ** 2);
      total += weights[g];
    }
    return Math.sqrt(sum / total);
  });
  return { ...trait, means, spreads };
}

/** With its mean and standard deviation over all rows. */
export interface Scaled extends Trait {
  readonly mean: number;
  readonly deviation: number;
}

export function scaled(trait: Trait, weights: readonly number[]): Scaled {
  const { means, spreads } = pooled(trait, weights, [[...weights.keys()]]);
  return { ...trait, mean: means[0], deviation: spreads[0] || 1 };
}

export const zScoresOf = ({ means, mean, deviation }: Scaled): number[] =>
  means.map((own) => (own - mean) / deviation);

/** The places of the first `most` among the lists' entries, taken from each list in turn. */
export function inTurn(lists: number[][], most: number): number[] {
  const taken = new Set<number>();
  const left = lists.map((list) => list.values());
  for (let before = -1; taken.size > before;) {
    before = taken.size;
    for (const list of left) {
      let next = list.next();
      while (!next.done && taken.has(next.value)) next = list.next();
      if (!next.done && taken.size < most) taken.add(next.value);
    }
  }
  return [...taken];
}

/** The places of the values, from the largest. */
export const falling = (values: number[]): number[] =>
  [...values.keys()].sort((a, b) => values[b] - values[a]);

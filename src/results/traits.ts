/** Each column's mean and spread in each group or population. They are the model's, which outliers do not pull. */
import type { Transform } from '../model/saved/format.js';
import { meansOf } from '../model/saved/group-moments.js';
import { transformOf } from '../model/transforms.js';
import { columnsFor, spreadsOf } from '../model/variables.js';
import type { FitSummary } from './types.js';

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

/** The covariates, the levels of the categories and the response, in each group. */
export function traitsOf({ model, rSquared }: Pick<FitSummary, 'model' | 'rSquared'>): Scaled[] {
  const { components, covariates, response } = model;
  const { categorical, width } = columnsFor(model);
  const [means, spreads] = [
    components.map((component) => meansOf(model, component)),
    components.map(spreadsOf),
  ];
  const traitOf = (name: string, column: number, spreadIn: (g: number) => number): Trait => ({
    name,
    column,
    transform: transformOf(model, name),
    means: means.map((own) => own[column]),
    spreads: components.map((_, g) => spreadIn(g)),
  });
  const traits = covariates.map((name, j) => traitOf(name, j, (g) => spreads[g][j]));
  for (const { name, levels, first } of categorical) {
    if (!model.categorical?.some((clustered) => clustered.name === name)) continue;
    levels.forEach((level, at) => {
      const spreadIn = (g: number): number => Math.sqrt(means[g][first + at] * (1 - means[g][first + at]));
      traits.push({ ...traitOf(name, first + at, spreadIn), level });
    });
  }
  // Under a link the model gives no mean of the response in closed form.
  if (response !== null && !model.family)
    traits.push(
      traitOf(response, width - 1, (g) =>
        Math.sqrt((components[g].residualVariance ?? 0) / (1 - (rSquared?.[g] ?? 0) || 1)),
      ),
    );
  const proportions = components.map(({ proportion }) => proportion);
  return traits.map((trait) => scaled(trait, proportions));
}

export interface Contrast {
  readonly trait: Scaled;
  readonly own: number;
  readonly other: number;
  /** Their difference, in standard deviations of all rows. */
  readonly effect: number;
  /** How much it marks the population, which is described by the levels that it has and not by those that it lacks. */
  readonly strength: number;
}

/** Population k's mean of each trait against the mean `elsewhere`, with the strongest first. */
export const contrastsOf = (
  traits: Scaled[],
  k: number,
  elsewhere: (means: number[]) => number,
): Contrast[] =>
  traits
    .map((trait) => {
      const [own, other] = [trait.means[k], elsewhere(trait.means)];
      const effect = (own - other) / trait.deviation;
      return { trait, own, other, effect, strength: trait.level === undefined ? Math.abs(effect) : effect };
    })
    .sort((a, b) => b.strength - a.strength);

/** The populations of a model, with their traits. */
import { membersOf, nameOfPopulation, numbersOf, populationsOf } from '../../model/populations.js';
import type { Merges } from '../../model/tree.js';
import { averageOf, pooled, scaled } from '../../results/traits.js';
import type { Scaled } from '../../results/traits.js';
import type { Findings } from '../findings.js';
import type { Profiles, Slope } from './profiles.js';
import { titleOf, unitOf } from './titles.js';

export interface Cut {
  /** `population`, or `group` where each is one. */
  readonly unit: string;
  readonly merges: Merges;
  /** Each group's place in the lists below, which have an entry for each population. */
  readonly map: number[];
  /** A population's number is also that of its colour and its symbol. */
  readonly numbers: number[];
  readonly names: (string | null)[];
  readonly titles: string[];
  readonly members: number[][];
  readonly proportions: number[];
  readonly sizes: number[];
  readonly traits: Scaled[];
  readonly slopes: Slope[];
}

export function cutOf({ summary: { model }, populations }: Findings, profiles: Profiles): Cut {
  const [numbers, members] = [numbersOf(model), membersOf(model)];
  const weights = model.components.map(({ proportion }) => proportion);
  const averages = (values: number[]): number[] => members.map((own) => averageOf(values, weights, own));
  const proportions = members.map((own) => own.reduce((sum, g) => sum + weights[g], 0));
  return {
    unit: unitOf(model),
    merges: model.merges ?? [],
    map: populationsOf(model).map((number) => numbers.indexOf(number)),
    numbers,
    names: numbers.map((number) => nameOfPopulation(model, number)),
    titles: numbers.map((number) => titleOf(model, number)),
    members,
    proportions,
    sizes: populations.sizes,
    traits: profiles.traits.map((trait) => scaled(pooled(trait, weights, members), proportions)),
    slopes: profiles.slopes.map(({ name, values, effects }) => ({
      name,
      values: averages(values),
      effects: averages(effects),
    })),
  };
}

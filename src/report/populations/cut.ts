/** The populations at one cut of the tree. */
import { cutTree } from '../../model/tree.js';
import { range } from '../../model/numerics/dense.js';
import { capitalised } from '../text.js';
import type { Profiles, Slope } from './profiles.js';
import { averageOf, pooled, scaled } from './traits.js';
import type { Scaled } from './traits.js';

export interface Cut {
  /** Whether it is the fit's own. */
  readonly isFitted: boolean;
  /** `population`, or `group` where each is one. */
  readonly unit: string;
  /** Each group's population. The rest have an entry for each population. */
  readonly map: number[];
  readonly members: number[][];
  readonly names: string[];
  readonly proportions: number[];
  /** At another cut these add up the groups' rows, and a few rows would have another population. */
  readonly sizes: number[];
  readonly traits: Scaled[];
  readonly slopes: Slope[];
}

export function cutOf(profiles: Profiles, count = profiles.populationSizes.length): Cut {
  const { proportions: weights, labels } = profiles;
  const isFitted = count === profiles.populationSizes.length;
  const map = isFitted ? profiles.map : cutTree(profiles.merges, weights, count);
  const members = range(count).map((k) => range(map.length).filter((g) => map[g] === k));
  const unit = count < map.length ? 'population' : 'group';
  const totals = (values: number[]): number[] =>
    members.map((own) => own.reduce((sum, g) => sum + values[g], 0));
  const averages = (values: number[]): number[] => members.map((own) => averageOf(values, weights, own));
  const proportions = totals(weights);
  return {
    isFitted,
    unit,
    map,
    members,
    names: members.map((own, k) => {
      const label = own.flatMap((g) => labels[g] ?? []).at(0);
      return `${capitalised(unit)} ${k + 1}${label === undefined ? '' : ` (${label})`}`;
    }),
    proportions,
    sizes: isFitted ? profiles.populationSizes : totals(profiles.sizes),
    traits: profiles.traits.map((trait) => scaled(pooled(trait, weights, members), proportions)),
    slopes: profiles.slopes.map(({ name, values, effects }) => ({
      name,
      values: averages(values),
      effects: averages(effects),
    })),
  };
}

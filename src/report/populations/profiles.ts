/** The groups' traits and slopes, as plain data of bounded size. */
import { range } from '../../model/numerics/dense.js';
import { membersOf } from '../../model/populations.js';
import { columnsFor, termsOf } from '../../model/variables.js';
import { pooled, traitsOf, zScoresOf } from '../../results/traits.js';
import type { Scaled, Trait } from '../../results/traits.js';
import type { FitSummary } from '../../results/types.js';
import { shortName } from '../columns.js';
import { shortenAmong, toThousandthOf } from '../text.js';
import { effectsOf, strongest } from '../variables.js';
import { falling, inTurn } from './turns.js';

/** Traits, and traits times groups. That is several marks for each population, in about 300 KB. */
const MOST = { traits: 300, values: 20_000, slopes: 20, letters: 60 };

/** One predictor's slope in each group; and that times its spread, over the response's. */
export interface Slope {
  readonly name: string;
  readonly values: number[];
  readonly effects: number[];
}

export interface Profiles {
  /** Those that mark a population come first. */
  readonly traits: Trait[];
  /** Of how many. */
  readonly traitCount: number;
  readonly slopes: Slope[];
}

/** The traits in the order in which to keep them: in turn those that mark each population, and those that part the two sides of each merge. */
function ranked(summary: FitSummary): Scaled[] {
  const { components, merges = [] } = summary.model;
  const [traits, proportions] = [traitsOf(summary), components.map(({ proportion }) => proportion)];
  const scoresIn = (members: number[]): number[] =>
    traits.map((trait) => zScoresOf({ ...trait, ...pooled(trait, proportions, [members]) })[0]);
  const unions = range(components.length).map((g) => [g]);
  const parting = merges.map(([a, b]) => {
    const [first, second, both] = [scoresIn(unions[a]), scoresIn(unions[b]), [...unions[a], ...unions[b]]];
    for (const g of both) unions[g] = both;
    return first.map((score, j) => score - second[j]);
  });
  const lists = [...membersOf(summary.model).map(scoresIn), ...parting.reverse()].map((scores) =>
    falling(scores.map(Math.abs)),
  );
  return inTurn(lists, Infinity).map((j) => traits[j]);
}

function slopesOf({ model, sharedSlopes }: FitSummary, traits: Scaled[]): Slope[] {
  const terms = termsOf(model);
  if (terms.length === 0 || sharedSlopes) return [];
  // A logit or a logarithm has a unit of its own.
  const last = columnsFor(model).width - 1;
  const unit = traits.find(({ column }) => column === last)?.deviation ?? 1;
  const effects = model.components.map((component) => effectsOf(model, component));
  return strongest(effects, MOST.slopes).map((at) => ({
    name: shortName(model, terms[at].name),
    values: model.components.map(({ slopes }) => slopes?.[at] ?? 0),
    effects: effects.map((own) => toThousandthOf(1)(own[at] / unit)),
  }));
}

/** With the working columns of all traits, in their order. */
export function profilesOf(summary: FitSummary): {
  profiles: Profiles;
  columns: number[];
} {
  const { model } = summary;
  const { components, categorical = [] } = model;
  const levels = categorical.flatMap((one) => one.levels);
  const all = ranked(summary);
  const traits = all
    .slice(0, Math.min(MOST.traits, MOST.values / components.length))
    .map(({ name, level, column, transform, deviation, ...trait }) => ({
      name: shortName(model, name, MOST.letters),
      column,
      transform,
      ...(level !== undefined && { level: shortenAmong(levels, level, MOST.letters) }),
      means: trait.means.map(toThousandthOf(deviation / 10)),
      spreads: trait.spreads.map(toThousandthOf(deviation / 10)),
    }));
  const profiles = {
    traits,
    traitCount: all.length,
    slopes: slopesOf(summary, all),
  };
  return { profiles, columns: all.map(({ column }) => column) };
}

/** A trait's name in at most so many letters, which differs from those of the `others`. */
export function labelOf({ name, level }: Trait, others: readonly Trait[], most: number): string {
  const [names, levels] = [others.map((one) => one.name), others.flatMap((one) => one.level ?? [])];
  if (level === undefined) return shortenAmong(names, name, most);
  const half = Math.floor(most / 2);
  return `${shortenAmong(names, name, Math.max(half, most - level.length - 2))}: ${shortenAmong(levels, level, Math.max(half, most - name.length - 2))}`;
}

/** The groups' traits and their tree, as plain data of bounded size. A saved report embeds them, to cut the tree elsewhere. */
import { transformOf } from '../../model/transforms.js';
import type { Merges } from '../../model/tree.js';
import { columnsFor, spreadsOf, termsOf } from '../../model/variables.js';
import { range } from '../../model/numerics/dense.js';
import { populationsOf } from '../../results/populations.js';
import type { FitSummary } from '../../results/types.js';
import type { Findings } from '../findings.js';
import { meansOf } from '../rows/group-moments.js';
import { shorten, toThousandthOf } from '../text.js';
import { effectsOf, strongest } from '../variables.js';
import { groupsOf } from './summary.js';
import { falling, inTurn, pooled, scaled, zScoresOf } from './traits.js';
import type { Scaled, Trait } from './traits.js';

/** Traits, and traits times groups. That is several marks for each population, in about 300 KB. */
const MOST = { traits: 300, values: 20_000, slopes: 20, letters: 40 };

/** One predictor's slope in each group; and that times its spread, over the response's. */
export interface Slope {
  readonly name: string;
  readonly values: number[];
  readonly effects: number[];
}

export interface Profiles {
  /** For each group: its proportion, its rows, its known class and its population. */
  readonly proportions: number[];
  readonly sizes: number[];
  readonly labels: (string | null)[];
  readonly map: number[];
  /** The rows of each of those populations. */
  readonly populationSizes: number[];
  readonly merges: Merges;
  /** Those that mark a population come first. */
  readonly traits: Trait[];
  /** Of how many. */
  readonly traitCount: number;
  readonly slopes: Slope[];
}

function traitsOf({ model, rSquared }: FitSummary): Scaled[] {
  const { components, covariates, response } = model;
  const { categorical, width } = columnsFor(model);
  const [means, spreads] = [
    components.map((component) => meansOf(model, component)),
    components.map(spreadsOf),
  ];
  const traitOf = (name: string, column: number, spreadIn: (g: number) => number): Trait => ({
    name: shorten(name, MOST.letters),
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
      traits.push({ ...traitOf(name, first + at, spreadIn), level: shorten(level, MOST.letters) });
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
  const lists = [...groupsOf(summary).map(scoresIn), ...parting.reverse()].map((scores) =>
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
    name: shorten(terms[at].name),
    values: model.components.map(({ slopes }) => slopes?.[at] ?? 0),
    effects: effects.map((own) => toThousandthOf(1)(own[at] / unit)),
  }));
}

/** With the working columns of all traits, in their order. */
export function profilesOf({ summary, sizes, populations }: Findings): {
  profiles: Profiles;
  columns: number[];
} {
  const { components, merges = [] } = summary.model;
  const all = ranked(summary);
  const traits = all
    .slice(0, Math.min(MOST.traits, MOST.values / components.length))
    .map(({ name, level, column, transform, deviation, ...trait }) => ({
      name,
      column,
      transform,
      ...(level !== undefined && { level }),
      means: trait.means.map(toThousandthOf(deviation / 10)),
      spreads: trait.spreads.map(toThousandthOf(deviation / 10)),
    }));
  const profiles = {
    proportions: components.map(({ proportion }) => proportion),
    sizes,
    labels: components.map(({ label }) => (label === undefined ? null : shorten(String(label)))),
    map: populationsOf(summary.model),
    populationSizes: populations.sizes,
    merges,
    traits,
    traitCount: all.length,
    slopes: slopesOf(summary, all),
  };
  return { profiles, columns: all.map(({ column }) => column) };
}

/**
 * A model in which one population has been replaced by the parts that a second fit found in its rows. The replaced groups
 * stay in the model, and still decide how likely a row is to be in that population. The parts only share that probability.
 */
import { LIMITS, checkLimit } from '../limits.js';
import { range } from './numerics/dense.js';
import { distanceQuantile } from './numerics/special.js';
import {
  countPopulations,
  membersOf,
  nameOfPopulation,
  namesIn,
  populationsOf,
  spanOfNumbers,
  withMap,
} from './populations.js';
import type { Component, SavedModel, Validation } from './saved/format.js';
import { factorRowsOf } from './saved/group-moments.js';
import { restrictTree } from './tree.js';
import type { Merges } from './tree.js';

/** Two calibrations of the outliers are matched at the default level. */
const OUTLIER_LEVEL = 0.01;

/** The same distribution, written as a group of a UUUU model with so many factors. */
function unconstrained<Group extends Component>(group: Group, factors: number): Group {
  const rows = factorRowsOf(group);
  return {
    ...group,
    loadings: group.mean.map((_, j) => range(factors).map((k) => rows.at(k)?.[j] ?? 0)),
    factorMean: range(factors).fill(0),
    factorCovariance: range(factors).map((k) => range(factors).map((l) => Number(k === l))),
  };
}

/** The limits for outliers of all groups, those of `whole` first. A group without one gets a limit that every row passes. */
function joinedOutliers(whole: SavedModel, parts: SavedModel): Validation['outliers'] {
  const df = (whole.validation?.outliers ?? parts.validation?.outliers)?.df;
  if (df === undefined) return undefined;
  const quantile = (own: number): number => distanceQuantile(OUTLIER_LEVEL, own, whole.covariates.length);
  const scales = [whole, parts].flatMap(({ components, validation: { outliers } = {} }) =>
    outliers
      ? outliers.scales.map((scale) => scale * (quantile(outliers.df) / quantile(df)))
      : components.map(() => Number.EPSILON),
  );
  return { df, scales };
}

/**
 * The groups of `whole` are numbered first, and then those of `parts`. The merges within the populations come first,
 * then those that join the parts again, and then the rest of the old tree.
 */
function joinedMerges(whole: SavedModel, parts: SavedModel, members: number[]): Merges {
  const [offset, own] = [whole.components.length, whole.merges ?? []];
  const made = offset - countPopulations(whole);
  const ofParts = (parts.merges ?? []).map(([a, b]): Merges[number] => [offset + a, offset + b]);
  // A search that was told not to merge has no tree, and its parts are joined in the order of their size.
  const joining = parts.merges
    ? ofParts
    : range(parts.components.length - 1).map((g): Merges[number] => [offset, offset + g + 1]);
  const standIn = (g: number): number => (members.includes(g) ? offset : g);
  return [
    ...own.slice(0, made).filter(([a]) => !members.includes(a)),
    ...joining,
    ...own.slice(made).map(([a, b]): Merges[number] => [standIn(a), standIn(b)]),
  ];
}

/** `parts` has the variables of `whole`. Its largest population takes the number of the one that it replaces, and the others get new ones. */
export function withParts(whole: SavedModel, population: number, parts: SavedModel): SavedModel {
  const map = populationsOf(whole);
  const members = range(map.length).filter((g) => map[g] === population);
  const share = members.reduce((sum, g) => sum + whole.components[g].proportion, 0);
  const refinement = 1 + Math.max(0, ...(whole.replaced ?? []).map(({ replacedBy }) => replacedBy));
  const factors = Math.max(...[whole, parts].map(({ components }) => components[0].factorMean.length));
  const all = [
    ...whole.components,
    ...parts.components.map((one) => ({ ...one, proportion: share * one.proportion, refinement })),
  ].map((group) => unconstrained(group, factors));
  const numbers = [
    ...map,
    ...populationsOf(parts).map((k) => (k === 0 ? population : spanOfNumbers(whole) + k - 1)),
  ];
  const kept = range(all.length)
    .filter((g) => !members.includes(g))
    .sort((a, b) => all[b].proportion - all[a].proportion);
  const replaced = [
    ...(whole.replaced ?? []).map((group) => unconstrained(group, factors)),
    ...members.map((g) => ({ ...all[g], replacedBy: refinement })),
  ];
  for (const group of replaced) delete group.population;
  checkLimit(
    'Groups in the refined model, with those that it replaced',
    kept.length + replaced.length,
    LIMITS.groups,
    'Set groups to a smaller number.',
  );

  const keyOf = (groups: number[]): string =>
    range(kept.length)
      .filter((at) => groups.includes(kept[at]))
      .join();
  const name = nameOfPopulation(whole, population);
  const names = new Map([
    ...[...namesIn(whole)].map(([key, own]) => [keyOf(key.split(',').map(Number)), own] as const),
    ...membersOf(parts).flatMap((groups, k) =>
      name === null ? [] : [[keyOf(groups.map((g) => map.length + g)), `${name} ${k + 1}`] as const],
    ),
  ]);
  names.delete('');
  const outliers = joinedOutliers(whole, parts);
  const refined: SavedModel = {
    ...whole,
    model: 'UUUU',
    ...(parts.partial && { partial: true }),
    ...(outliers && {
      validation: {
        ...whole.validation,
        outliers: { ...outliers, scales: kept.map((g) => outliers.scales[g]) },
      },
    }),
    merges: restrictTree({ merges: joinedMerges(whole, parts, members), count: 1 }, all.length, kept).merges,
    components: kept.map((g) => all[g]),
    replaced,
  };
  return withMap(
    refined,
    kept.map((g) => numbers[g]),
    names,
  );
}

/** Populations as a report shows them. */
import { counted } from '../../errors.js';
import type { Component } from '../../model/saved/format.js';
import { range } from '../../model/numerics/dense.js';
import { ROUTES, countPopulations, hasMerges, populationsOf } from '../../results/populations.js';
import type { FitSummary } from '../../results/types.js';
import { spreadsOf } from '../../model/variables.js';

export const unitOf = (summary: FitSummary): string => (hasMerges(summary) ? 'population' : 'group');

export function groupsOf({ model }: FitSummary): number[][] {
  const map = populationsOf(model);
  return range(countPopulations(model)).map((population) =>
    range(map.length).filter((g) => map[g] === population),
  );
}

/** One group with the members' means, spreads and shares of the levels, and their average regression. */
function pool(members: Component[]): Component {
  const [largest] = members;
  const proportion = members.reduce((sum, one) => sum + one.proportion, 0);
  const average = (valueOf: (one: Component, at: number) => number): number =>
    members.reduce((sum, one, at) => sum + (one.proportion / proportion) * valueOf(one, at), 0);
  const mean = largest.mean.map((_, j) => average((one) => one.mean[j]));
  const spreads = members.map(spreadsOf);
  const variance = mean.map((centre, j) =>
    average((one, at) => spreads[at][j] ** 2 + (one.mean[j] - centre) ** 2),
  );
  const slopes = largest.slopes?.map((_, j) => average((one) => one.slopes?.[j] ?? 0)) ?? null;
  const at = (own: number[] | null, where: number[]): number =>
    where.reduce((sum, value, j) => sum + (own?.[j] ?? 0) * value, 0);
  return {
    ...largest,
    proportion,
    mean,
    noise: largest.noise.map((own, j) => Math.max(own, own + variance[j] - spreads[0][j] ** 2)),
    slopes,
    intercept: slopes && average((one) => (one.intercept ?? 0) + at(one.slopes, one.mean)) - at(slopes, mean),
    ...(largest.levelProbabilities && {
      levelProbabilities: largest.levelProbabilities.map((levels, k) =>
        levels.map((_, l) => average((one) => one.levelProbabilities?.[k][l] ?? 0)),
      ),
    }),
  };
}

/** The summary with one pooled group for each population. It serves only to describe them. */
export function byPopulation(summary: FitSummary): FitSummary {
  if (!hasMerges(summary)) return summary;
  const { model, rSquared } = summary;
  const members = groupsOf(summary);
  return {
    ...summary,
    model: { ...model, components: members.map((groups) => pool(groups.map((g) => model.components[g]))) },
    rSquared: rSquared && members.map(([largest]) => rSquared[largest]),
  };
}

/** Which route gave the answer. */
export function describeRoute(summary: FitSummary): string {
  const { model, search } = summary;
  if (!model.merges || model.components.length === 1) return '';
  const origin = search.route !== 'columns' ? ROUTES[search.route] : `the ${search.method}`;
  const groups = counted(model.components.length, 'group');
  if (!hasMerges(summary)) return `The groups come from ${origin}, and each is a population by itself.`;
  return `${countPopulations(model) > 1 ? 'They are made' : 'It is made'} of ${groups} from ${origin}. Groups with no boundary between them are merged first.`;
}

/** Populations as a report shows them. */
import { counted } from '../../errors.js';
import type { Component } from '../../model/saved/format.js';
import { countPopulations, hasOwnPopulations, membersOf } from '../../model/populations.js';
import type { Findings } from '../findings.js';
import { joinWords } from '../text.js';
import type { FitSummary } from '../../results/types.js';
import { spreadsOf } from '../../model/variables.js';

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
  if (!hasOwnPopulations(summary.model)) return summary;
  const { model, rSquared } = summary;
  const members = membersOf(model);
  return {
    ...summary,
    model: { ...model, components: members.map((groups) => pool(groups.map((g) => model.components[g]))) },
    rSquared: rSquared && members.map(([largest]) => rSquared[largest]),
  };
}

const ORIGINS = {
  columns: 'were found by a search for the model that fits best',
  graph: 'were found by linking each row to its nearest neighbours',
  scores: 'were found by a search on the principal components',
};

/** Where the populations come from. */
export function describeRoute({ summary: { model, search }, refinement }: Findings): string {
  const parts = refinement?.parts.map((number) => String(number + 1)) ?? [];
  if (parts.length > 1)
    return `Population ${parts[0]} was fitted afresh, and divided into populations ${joinWords(parts)}. The others are as they were.`;
  if (refinement || !model.merges || model.components.length === 1) return '';
  const [groups, count] = [model.components.length, countPopulations(model)];
  if (count === groups) return `The groups ${ORIGINS[search.route]}, and each is a population by itself.`;
  return `${count > 1 ? 'They are made' : 'It is made'} of ${counted(groups, 'group')}, which ${ORIGINS[search.route]}. Groups with no boundary between them are merged first.`;
}

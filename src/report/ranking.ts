/** The candidates in the order of their criterion, with those that were dropped early by their estimates. */
import type { CandidateSummary, FitSummary } from '../results/types.js';

export interface Ranked extends CandidateSummary {
  /** Its place in `summary.candidates`, and its distance from the best finished one. */
  readonly index: number;
  readonly criterionValue: number;
  readonly behind: number;
}

export const isApproximate = ({ status }: CandidateSummary): boolean => status !== 'ok';

/** The sound candidates, best first. */
export const rank = (summary: FitSummary): Ranked[] => rankAll(summary).filter((one) => !isApproximate(one));

/** The same with the dropped ones. An estimate can be too good, so the best finished one leads all the same. */
function rankAll({ candidates, criterion }: FitSummary): Ranked[] {
  const scored = candidates
    .flatMap((candidate, index) => {
      const criterionValue = candidate[criterion] ?? candidate.approximateCriterion;
      return criterionValue === null ? [] : { ...candidate, index, criterionValue };
    })
    .sort((a, b) => a.criterionValue - b.criterionValue);
  const best = scored.find((one) => !isApproximate(one)) ?? scored[0];
  return [best, ...scored.filter((one) => one !== best)].map((one) => ({
    ...one,
    behind: one.criterionValue - best.criterionValue,
  }));
}

/** That, with only the first of codes that name one model. */
export function rankDistinct(summary: FitSummary): Ranked[] {
  const seen = new Set<string>();
  return rankAll(summary).filter(
    ({ criterionValue, groups, factors }) =>
      seen.size < seen.add([criterionValue, groups, factors].join()).size,
  );
}

export const bestByGroups = (ranked: Ranked[]): Ranked[] =>
  [...new Map([...ranked].reverse().map((one) => [one.groups, one])).values()].sort(
    (a, b) => a.groups - b.groups,
  );

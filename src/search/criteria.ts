export const CRITERIA = ['bic', 'icl', 'aic'] as const;
export type Criterion = (typeof CRITERIA)[number];

/** Smaller is better. `entropy` is −Σ ln max z. */
export function criteriaOf(
  logLik: number,
  entropy: number,
  parameters: number,
  size: number,
): Record<Criterion, number> {
  const bic = parameters * Math.log(size) - 2 * logLik;
  return { bic, icl: bic + 2 * entropy, aic: 2 * parameters - 2 * logLik };
}

/** What the criterion charges for this many parameters. */
export const penaltyOf = (criterion: Criterion, parameters: number, size: number): number =>
  criteriaOf(0, 0, parameters, size)[criterion];

/** By the usual rule of thumb, a lead of this many points is strong evidence. */
export const CLEAR_LEAD = 10;

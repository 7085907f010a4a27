/** The sizes and the kind of a mixture, and what rows carry beside their values. Both contracts, `engine.ts` and `runs.ts`, speak of these. */

export interface WeightsAndLabels {
  /** [n]; absent means 1. */
  readonly weights?: Float64Array | undefined;
  /** [n] known groups, −1 where unknown. */
  readonly labels?: Int32Array | undefined;
}

export interface Size {
  readonly groups: number;
  readonly factors: number;
  readonly width: number;
}

export interface Shape extends Size {
  /** L */
  readonly indicators: number;
  /** As the rows are. */
  readonly incomplete: boolean;
  /** Whether any covariate is rounded. */
  readonly rounded: boolean;
}

/** The largest number of groups and factors that an engine will be asked about. */
export type Capacity = Pick<Shape, 'groups' | 'factors'>;

/**
 * The regression's residual is ignored, shares the row's weight, or has its own. Or the regression's value is the logit
 * or the logarithm of y's mean m. Then ρ is the unit deviance, and the density gains −ρ/2. The weight v is the variance of y,
 * within the bounds in `constants.ts`, and the sums take (y − m)/v for r. A row without y has 0 for all three, and one with y lacks no predictor.
 */
export const RESPONSE_ROLES = ['none', 'joint', 'separate', 'binomial', 'poisson'] as const;
export type ResponseRole = (typeof RESPONSE_ROLES)[number];
export type LinkedRole = Extract<ResponseRole, 'binomial' | 'poisson'>;

export const isLinked = (role: ResponseRole): role is LinkedRole => role === 'binomial' || role === 'poisson';

export interface Form extends Shape {
  /** p, and the column of the first indicator. */
  readonly covariates: number;
  readonly firstIndicator: number;
  readonly heavyTails: boolean;
  readonly response: ResponseRole;
  /** k, the dimension of the distance that `df` applies to, for a complete row. */
  readonly dimension: number;
}

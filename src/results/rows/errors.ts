/** How far predictions are from the responses, in the units in which those were recorded. */
import type { Link } from '../../model/families.js';

export interface Errors {
  /** 1 − Σ (y − ŷ)²/Σ (y − ȳ)². It is below 0 where the predictions are worse than the rows' own mean. */
  rSquared: number;
  rmse: number;
  /** Only for yes/no and count responses: the mean for each row. */
  deviance?: number;
}

/** A probability or a mean count is taken to be at least this far from its limits, so that one row's deviance stays finite. */
const LEAST_MEAN = 1e-12;

/** The unit deviance under a link, and otherwise the squared error. */
export function lossOf(link: Link | undefined, y: number, fitted: number): number {
  if (!link) return Math.min(Number.MAX_SAFE_INTEGER ** 4, (y - fitted) ** 2);
  // The link is canonical, so η = ln(m²/Var) for a count and for a probability alike.
  const mean = Math.max(LEAST_MEAN, fitted);
  return (
    2 * Math.max(0, link.loss(y, Math.log(mean ** 2 / Math.max(LEAST_MEAN * mean, link.variance(mean)))))
  );
}

export class ErrorSums {
  private weight = 0;
  private mean = 0;
  private spread = 0;
  private squares = 0;
  private losses = 0;

  constructor(private readonly link: Link | undefined) {}

  add(y: number, fitted: number, weight: number): void {
    const step = y - this.mean;
    this.weight += weight;
    this.mean += (weight * step) / this.weight;
    this.spread += weight * step * (y - this.mean);
    this.squares += weight * lossOf(undefined, y, fitted);
    if (this.link) this.losses += weight * lossOf(this.link, y, fitted);
  }

  /** Responses that are all the same have an R² of 0. */
  get errors(): Errors {
    const { weight, spread, squares, losses, link } = this;
    return {
      rSquared: spread > 0 ? 1 - squares / spread : 0,
      rmse: Math.sqrt(squares / weight),
      ...(link && { deviance: losses / weight }),
    };
  }
}

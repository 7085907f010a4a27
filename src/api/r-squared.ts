/** How much of each group's response its regression explains. */
import type { Mixture, RowBlock } from '../../kernels/engine.js';

/** Sums over the rows that have the response, each weighted as in the regression itself: by z and by its tail weight. */
export class RSquared {
  /** For each group: Σ b, Σ b y, Σ b y² and Σ b r², with y measured from the group's own level. */
  private sums = new Float64Array();

  constructor(private readonly weights: Float64Array | undefined) {}

  /** `observed` counts the row's covariates. */
  add(mixture: Mixture, block: RowBlock, i: number, observed: number): void {
    const { groups, width, mean, df, responseDf, heavyTails, response } = mixture;
    const weight = this.weights?.[block.start + i] ?? 1;
    for (let g = 0; g < groups; g++) {
      const at = g * block.stride + i;
      let b = weight * block.responsibilities[at];
      if (b === 0) continue;
      const [r, rho] = [block.residuals[at], block.responseDistances[at]];
      if (response === 'separate') b *= (responseDf[g] + 1) / (responseDf[g] + rho);
      else if (heavyTails) b *= (df[g] + observed + 1) / (df[g] + block.distances[at] + rho);
      const y = block.predictions[at] + r - mean[(g + 1) * width - 1];
      this.sums[4 * g] += b;
      this.sums[4 * g + 1] += b * y;
      this.sums[4 * g + 2] += b * y * y;
      this.sums[4 * g + 3] += b * r * r;
    }
  }

  begin(groups: number): void {
    this.sums = new Float64Array(4 * groups);
  }

  /** Shared slopes can do worse in one group than its mean alone; that counts as 0, as does a response that is constant there. */
  of(g: number): number {
    const [weight, sum, squares, residuals] = this.sums.subarray(4 * g, 4 * g + 4);
    const total = squares - sum ** 2 / weight;
    return total > residuals ? 1 - residuals / total : 0;
  }
}

/** How much of each group's response its regression explains. */
import type { Mixture, RowBlock } from '../../../kernels/engine.js';
import type { Link } from '../../model/families.js';
import type { Patterns } from './row-patterns.js';
import type { BlockResults, RowWatcher } from './rows.js';

/** Sums over the rows that have the response, each weighted as in the regression itself: by z and by its tail weight. Under a link it is Efron's R², with z alone. */
export class RSquared implements RowWatcher {
  /** For each group: Σ b, Σ b y, Σ b y² and Σ b r², with y measured from the group's own level. */
  private sums = new Float64Array();

  constructor(
    private readonly weights: Float64Array | undefined,
    private readonly link: Link | undefined,
  ) {}

  add(mixture: Mixture, block: RowBlock, { patterns }: BlockResults): void {
    // After a device has failed, the rows arrive again from the first.
    if (block.start === 0) this.sums = new Float64Array(4 * mixture.groups);
    for (let g = 0; g < mixture.groups; g++) this.addGroup(mixture, block, patterns, g);
  }

  private addGroup(mixture: Mixture, block: RowBlock, { covariates, answered }: Patterns, g: number): void {
    const { width, mean, df, responseDf, heavyTails, response } = mixture;
    const { sums, weights, link } = this;
    for (let i = 0, at = g * block.stride; i < block.count; i++, at++) {
      let b = (weights ? weights[block.start + i] : 1) * answered[i] * block.responsibilities[at];
      if (b === 0) continue;
      const observed = block.predictions[at] + block.residuals[at];
      const r = link ? observed - link.mean(block.predictions[at]) : block.residuals[at];
      const rho = block.responseDistances[at];
      if (response === 'separate') b *= (responseDf[g] + 1) / (responseDf[g] + rho);
      else if (heavyTails && !link) b *= (df[g] + covariates[i] + 1) / (df[g] + block.distances[at] + rho);
      const y = observed - mean[(g + 1) * width - 1];
      sums[4 * g] += b;
      sums[4 * g + 1] += b * y;
      sums[4 * g + 2] += b * y * y;
      sums[4 * g + 3] += b * r * r;
    }
  }

  /** Shared slopes can do worse in one group than its mean alone; that counts as 0, as does a response that is constant there. */
  of(g: number): number {
    const [weight, sum, squares, residuals] = this.sums.subarray(4 * g, 4 * g + 4);
    const total = squares - sum ** 2 / weight;
    return total > residuals ? 1 - residuals / total : 0;
  }
}

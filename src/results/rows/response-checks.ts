/** What can go wrong with a logistic or log-linear regression: separation, and counts that vary too much. */
import type { Mixture, RowBlock } from '../../../kernels/engine.js';
import type { Prepared } from '../../data/prepare.js';
import { REACH, workingRows } from '../../data/working.js';
import { listOf, show } from '../../errors.js';
import { SEPARATED } from '../../model/families.js';
import type { Link } from '../../model/families.js';
import { columnsFor, stepsOf, termsOf } from '../../model/variables.js';
import type { Spec } from '../../model/spec.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import { range } from '../../model/numerics/dense.js';
import { zeros } from '../../model/numerics/matrix.js';
import type { Matrix } from '../../model/numerics/matrix.js';
import type { BlockResults, RowWatcher } from './rows.js';

/** Standard errors are then a fifth too small. */
const OVERDISPERSED = 1.5;
/** Pearson's statistic takes means to be at least this, since one count where none was expected would be all of it. */
const LEAST_MEAN = 0.1;
/** A group of zeros picks up a few other rows, which its slopes then fit. With a share this small they cannot be told from such strays. */
const NON_ZERO = 0.03;
/** The covariates tell a group from another like it half of the time, and from most others far more often. */
const TOLD_BY_COVARIATES = 0.6;

/** Σ w, Σ w x and Σ w x² */
const spreadOf = ([weight, sum, squares]: ArrayLike<number> & Iterable<number>): number =>
  weight > 0 ? squares - sum ** 2 / weight : 0;

export class ResponseChecks implements RowWatcher {
  /** The predictors of few values, each with its step in working units. */
  private readonly discrete: { name: string; column: number; step: number }[];
  /** For each group: Σ z, Σ z Var(y), and Σ z P(g | x). Then the sums of `spreadOf` for each of `discrete`, with the first two weights. */
  private sums: Matrix = [];
  /** For each group, Σ z over the rows whose response is not 0. */
  private nonZero = new Float64Array();
  /** Pearson's statistic: within the groups, and about the mean given x alone. */
  private pearson = { within: 0, overall: 0 };

  constructor(
    private readonly link: Link,
    private readonly prepared: Prepared,
  ) {
    const { variables, frame } = prepared;
    const [steps, { numeric, categorical }] = [stepsOf(variables), columnsFor(variables)];
    this.discrete = [
      ...termsOf(variables).flatMap(({ name, column }) => {
        if (steps[column] > 0) return { name, column, step: steps[column] / frame.scale[column] };
        // No step is known for a numeric predictor that is not clustered on. Two equally common values are two deviations apart.
        return column >= variables.covariates.length && column < numeric.length
          ? { name, column, step: 2 }
          : [];
      }),
      ...categorical.flatMap(({ name, levels, first, isPredictor }) =>
        isPredictor
          ? levels.map((level, at) => ({ name: `${name}=${level}`, column: first + at, step: 1 }))
          : [],
      ),
    ];
  }

  add({ groups, width }: Mixture, block: RowBlock, { patterns: { answered }, chances }: BlockResults): void {
    const { link, discrete, prepared } = this;
    // After a device has failed, the rows arrive again from the first.
    if (block.start === 0)
      [this.sums, this.pearson] = [zeros(groups, 3 + 6 * discrete.length), { within: 0, overall: 0 }];
    if (block.start === 0) this.nonZero = new Float64Array(groups);
    const cells = new Float64Array(discrete.length > 0 ? block.count * width : 0);
    if (discrete.length > 0) workingRows(prepared, REACH.float64).fill(block.start, block.count, cells);
    const pearsonOf = (y: number, mean: number): number => (y - mean) ** 2 / Math.max(LEAST_MEAN, mean);
    for (let i = 0; i < block.count; i++) {
      const weight = answered[i] * (prepared.data.weights?.[block.start + i] ?? 1);
      if (weight === 0) continue;
      const y = Math.round(block.predictions[i] + block.residuals[i]);
      let fitted = 0;
      for (let g = 0, at = i; g < groups; g++, at += block.stride) {
        const [z, mean, sums] = [
          weight * block.responsibilities[at],
          link.mean(block.predictions[at]),
          this.sums[g],
        ];
        fitted += chances[at] * mean;
        if (z === 0) continue;
        if (y > 0) this.nonZero[g] += z;
        this.pearson.within += z * pearsonOf(y, mean);
        const weights = [z, z * link.variance(mean), z * chances[at]];
        for (let k = 0; k < 3; k++) sums[k] += weights[k];
        discrete.forEach(({ column, step }, j) => {
          const x = cells[i * width + column] / step;
          for (let k = 0; k < 6; k++) sums[3 + 6 * j + k] += weights[Math.floor(k / 3)] * x ** (k % 3);
        });
      }
      this.pearson.overall += weight * pearsonOf(y, fitted);
    }
  }

  /** `order` has the groups as they are reported. Without full slopes, no single predictor can separate. */
  notes(order: number[], slopes: Spec['slopes'] | 'shrunk'): Note[] {
    const ofZeros = order
      .filter((g) => this.isAllZeros(g))
      .map((g) =>
        note(
          'zero-group',
          `Group ${order.indexOf(g) + 1} is a group of zeros: nearly all its counts are 0, as in a zero-inflated model. Its proportion is the share of such rows. Its slopes cannot be estimated, and mean nothing.`,
        ),
      );
    // Shrunk slopes are finite whatever the responses.
    const ofSeparation = slopes === 'shrunk' ? [] : this.onSeparation(order, slopes === 'full');
    return [...ofZeros, ...ofSeparation, ...this.onDispersion(order)];
  }

  isAllZeros(g: number): boolean {
    const { family } = this.prepared.variables;
    return family === 'poisson' && this.sums.length > 1 && this.nonZero[g] < NON_ZERO * this.sums[g][0];
  }

  private onSeparation(order: number[], hasFullSlopes: boolean): Note[] {
    const places = order.flatMap((g, rank) => {
      const sums = this.sums[g];
      if (this.isAllZeros(g)) return [];
      // The fit stops a little short of the limit.
      if (sums[1] < 2 * SEPARATED) return `group ${rank + 1}`;
      const by = this.discrete.filter((_, j) => {
        const [variation, information] = [3, 6].map((at) => spreadOf(sums.subarray(at + 6 * j)));
        return hasFullSlopes && variation >= 1 / 2 && information < 2 * SEPARATED;
      });
      return by.length > 0
        ? `group ${rank + 1} (by ${listOf(
            by.map(({ name }) => show(name)),
            3,
          )})`
        : [];
    });
    if (places.length === 0) return [];
    return [
      note(
        'separation',
        `Some responses are predicted without error in ${listOf(places)}. The likelihood has no maximum there, so those coefficients were stopped at finite values: their signs mean something, but their sizes and intervals do not. Use fewer predictors or groups, or merge rare levels.`,
      ),
    ];
  }

  private onDispersion(order: number[]): Note[] {
    const { responses, variables } = this.prepared;
    if (variables.family !== 'poisson') return [];
    // Three standard deviations of a χ² over its degrees of freedom.
    const limit = Math.max(OVERDISPERSED, 1 + 3 * Math.sqrt(2 / responses));
    const [within, overall] = [this.pearson.within / responses, this.pearson.overall / responses];
    const alike = range(order.length).filter(
      (rank) =>
        !this.isAllZeros(order[rank]) &&
        this.sums[order[rank]][2] < TOLD_BY_COVARIATES * this.sums[order[rank]][0],
    );
    // The covariates need not tell one group from a group of zeros, which has its own note.
    const explained = Number(order.some((g) => this.isAllZeros(g)));
    if (within <= limit && (overall <= limit || alike.length <= explained)) return [];
    const text =
      within > limit
        ? `The counts vary ${within.toFixed(1)} times as much as Poisson counts would, so prediction intervals are too narrow, and there may be too many groups.`
        : `The counts vary ${overall.toFixed(1)} times as much about their fitted values as Poisson counts would. The covariates hardly tell ${alike.length > 1 ? 'groups' : 'group'} ${listOf(alike.map((rank) => String(rank + 1)))} from the others, so some groups may only stand for that overdispersion.`;
    return [
      note(
        'overdispersion',
        `${text} Name fewer groups, or fit the family gaussian with the response transformed by log1p.`,
      ),
    ];
  }
}

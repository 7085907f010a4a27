/** The E-step and the M-steps of one model on one engine. The two algorithms are loops over these. */
import type { Engine, Shortcuts } from '../../kernels/engine.js';
import { floorVariances, placeMeans, poolVariances } from '../model/constrain.js';
import { linkOf } from '../model/families.js';
import type { Geometry } from '../model/frame.js';
import { createParameters } from '../model/parameters.js';
import type { Parameters } from '../model/parameters.js';
import { hasResidual, keyOf, sharesSlopes } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { scale, sum } from '../model/numerics/matrix.js';
import { updateLevels } from './categories.js';
import { holdDfAtBound } from './df-bound.js';
import { expandWeights } from './expansion.js';
import { Expectation } from './expectation.js';
import { Extrapolation } from './extrapolation.js';
import { FactorSlopes } from './regression/factor-slopes.js';
import { FactorUpdate } from './factors.js';
import { FullSlopes } from './regression/full-slopes.js';
import { ScoreSlopes } from './regression/score-slopes.js';
import { Moments } from './moments.js';
import { expectedDf, maximiseDf, updateDf } from './tails.js';

/** What fitting needs to know about the rows on an engine. */
export interface Problem {
  readonly geometry: Geometry;
  readonly rows: number;
  /** n, the sum of the row weights. */
  readonly size: number;
  readonly names: readonly string[];
}

/** Called after every E-step. It may yield to the event loop, or throw to stop the fit. */
export type Pause = () => Promise<void> | undefined;

export class Steps {
  readonly expectation: Expectation;
  /** E-steps since `begin`. */
  passes = 0;
  private readonly moments: Moments[];
  private readonly factors: FactorUpdate;
  /** With a response, exactly one of these three updates is present. */
  private readonly fullSlopes: FullSlopes | undefined;
  private readonly factorSlopes: FactorSlopes | undefined;
  private readonly scoreSlopes: ScoreSlopes | undefined;
  /** Work space for a run's current, next and extrapolated parameters. It is kept, because making it anew would slow short runs. */
  readonly spare: [Parameters, Parameters, Parameters];
  private history: Extrapolation | undefined;

  constructor(
    readonly spec: Spec,
    public problem: Problem,
    public engine: Engine,
    public pause: Pause,
  ) {
    const { groups, density, mixture } = (this.expectation = new Expectation(spec));
    const moments = (this.moments = groups.map((sums, g) => new Moments(spec, sums, density.groups[g])));
    this.spare = [createParameters(spec), createParameters(spec), createParameters(spec)];
    this.factors = new FactorUpdate(spec, moments);
    this.fullSlopes = spec.slopes === 'full' ? new FullSlopes(spec, mixture, moments) : undefined;
    this.factorSlopes =
      spec.slopes === 'factors' && hasResidual(spec) ? new FactorSlopes(spec, moments) : undefined;
    this.scoreSlopes =
      spec.slopes === 'factors' && !hasResidual(spec) ? new ScoreSlopes(spec, moments) : undefined;
  }

  /** After an M-step that has lowered the likelihood: the shares of the regression's step to try in turn. Only Newton's can be too long. */
  get retries(): number[] {
    if (!this.spec.layout.family) return [1];
    return this.scoreSlopes ? [1 / 4] : [1 / 4, 1 / 16, 0];
  }

  /**
   * Whether an M-step with ν held is sure to raise the likelihood. It is not for a regression on the factor scores,
   * which change with the loadings although the loadings' update ignores y.
   */
  get isMonotone(): boolean {
    return !this.scoreSlopes;
  }

  begin(): void {
    this.passes = 0;
    this.fullSlopes?.reset(this.problem.rows);
    this.history?.reset();
  }

  /** The history for extrapolation is large, so it is made when first needed, and serves every run. */
  get extrapolation(): Extrapolation {
    return (this.history ??= new Extrapolation(this.spec));
  }

  /** Returns the log-likelihood. Each M-step below uses the latest E-step, which was of `current`. */
  async expect(parameters: Parameters, shortcuts?: Shortcuts): Promise<number> {
    const logLik = await this.expectation.evaluate(this.engine, parameters, shortcuts);
    this.passes++;
    const paused = this.pause();
    if (paused) await paused;
    return logLik;
  }

  /**
   * The default algorithm's M-step: all parameters from one E-step, with parameter expansion of the factors and of
   * the tail weights.
   */
  async maximise(current: Parameters, next: Parameters, holdDf = false, share = 1): Promise<void> {
    const { spec, expectation } = this;
    const { geometry } = this.problem;
    this.gather(current, next);
    this.updateProportions(next);
    await this.fullSlopes?.update(this.engine, next, share);
    this.scoreSlopes?.update(current, next, share);
    this.factorSlopes?.updateIntercepts(next);
    this.factorSlopes?.updateSlopes(current, next, true);
    if (!holdDf) updateDf(expectation, next, maximiseDf);
    holdDfAtBound(spec, current, next, this.problem.size);
    this.factors.updateCovariances(current, next, true);
    expandWeights(expectation, next, geometry);
    floorVariances(spec, next, geometry);
    this.factors.updateMeans(current, next, geometry);
  }

  /** After an E-step with η = 0: gives each group its mean response and no slopes, since Newton's steps are short when far off. */
  centreResponse({ intercept, slopes, factorSlopes }: Parameters): void {
    const link = linkOf(this.spec.layout);
    if (!link) return;
    for (const own of [...slopes, ...factorSlopes]) own.fill(0);
    this.expectation.groups.forEach(
      ({ byResidual, size }, g) => (intercept[g] = link.of(link.mean(0) + byResidual.weight / size)),
    );
  }

  /** The paper's first cycle: proportions, regressions, means and degrees of freedom. */
  async firstCycle(current: Parameters, next: Parameters): Promise<void> {
    this.gather(current, next);
    this.updateProportions(next);
    await this.fullSlopes?.update(this.engine, next);
    this.factorSlopes?.updateIntercepts(next);
    updateDf(this.expectation, next, expectedDf);
    holdDfAtBound(this.spec, current, next, this.problem.size);
    this.factors.updateMeans(current, next, this.problem.geometry);
    this.constrainVariances(next);
  }

  /** Its second cycle: loadings and noise. In an F model the means follow the loadings. */
  secondCycle(current: Parameters, next: Parameters): void {
    this.gather(current, next);
    this.factorSlopes?.updateSlopes(current, next, false);
    this.factors.updateCovariances(current, next, false);
    this.constrainVariances(next);
    if (this.spec.loadings === 'common') placeMeans(next, this.problem.geometry);
  }

  /** Takes up the latest E-step, and starts `next` as a copy of `current`. */
  private gather(current: Parameters, next: Parameters): void {
    for (const moments of this.moments) moments.gather();
    this.factorSlopes?.conditionOnResponse(current);
    next.values.set(current.values);
  }

  /** Each group's share of the latest E-step's rows. */
  private shares(target: Float64Array): Float64Array {
    this.moments.forEach(({ size }, g) => (target[g] = size));
    scale(target, 1 / sum(target));
    return target;
  }

  /** Updates the groups' proportions, and the probabilities of the levels within each group. */
  private updateProportions(next: Parameters): void {
    this.shares(next.proportion);
    updateLevels(this.expectation, next);
  }

  private constrainVariances(next: Parameters): void {
    const { spec, problem } = this;
    poolVariances(spec, next, problem.geometry, this.shares(next.proportion.slice()));
    floorVariances(spec, next, problem.geometry);
  }
}

/**
 * The cache keeps two models, and more while their parameters number under this. Each parameter has some twenty
 * copies, so that is a few megabytes.
 */
const CACHED_VALUES = 2 ** 14;

/**
 * Keeps the work arrays of the latest models. Making them for every run would be slow: on wide data they are large,
 * and on small data the runs are many.
 */
export class StepsCache {
  /** The latest comes last. */
  private readonly recent = new Map<string, Steps>();
  private values = 0;

  /** The result is valid until the next call. */
  get(spec: Spec, { problem, engine, pause }: Pick<Steps, 'problem' | 'engine' | 'pause'>): Steps {
    const { recent } = this;
    const key = [keyOf(spec), spec.slopes, sharesSlopes(spec)].join();
    const steps = recent.get(key) ?? new Steps(spec, problem, engine, pause);
    if (!recent.delete(key)) this.values += steps.spare[0].values.length;
    recent.set(key, steps);
    for (const [oldest, { spare }] of recent) {
      if (recent.size <= 2 || this.values <= CACHED_VALUES) break;
      recent.delete(oldest);
      this.values -= spare[0].values.length;
    }
    return Object.assign(steps, { problem, engine, pause });
  }
}

/** The E-step and the M-steps of one model on one engine. The two algorithms are loops over these. */
import type { Engine } from '../../kernels/engine.js';
import { floorNoise, placeMeans, poolNoise, projectMeans } from '../model/constrain.js';
import type { Geometry } from '../model/frame.js';
import { createParameters } from '../model/parameters.js';
import type { Parameters } from '../model/parameters.js';
import { keyOf, modelledOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { addScaled, copy, rescale } from '../numerics/dense.js';
import { expandWeights } from './expansion.js';
import { Expectation } from './expectation.js';
import { Extrapolation } from './extrapolation.js';
import { FactorUpdate } from './factors.js';
import { Regression } from './regression.js';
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
  private readonly regression: Regression | undefined;
  private readonly factors: FactorUpdate;
  private history: Extrapolation | undefined;
  private readonly targets: Float64Array;
  private readonly scratch: Float64Array;

  constructor(
    readonly spec: Spec,
    public problem: Problem,
    public engine: Engine,
    public pause: Pause,
  ) {
    this.expectation = new Expectation(spec);
    const { groups, factors, width } = this.expectation.mixture;
    this.regression = spec.slopes === 'full' ? new Regression(this.expectation, problem.rows) : undefined;
    this.factors = new FactorUpdate(this.expectation);
    this.targets = new Float64Array(groups * width);
    this.scratch = new Float64Array(factors * (factors + width + 1));
  }

  begin(): void {
    this.passes = 0;
    this.regression?.reset();
    this.history?.reset();
  }

  /** It is large, so it is made when first needed, and serves every run. */
  get extrapolation(): Extrapolation {
    return (this.history ??= new Extrapolation(
      this.spec,
      this.problem.geometry,
      createParameters(this.spec),
    ));
  }

  /** Returns the log-likelihood. Each M-step below uses the latest E-step, which was of `current`. */
  async expect(parameters: Parameters): Promise<number> {
    const logLik = await this.expectation.evaluate(this.engine, parameters);
    this.passes++;
    const paused = this.pause();
    if (paused) await paused;
    return logLik;
  }

  /** All parameters from one E-step, with both expansions. */
  async maximise(current: Parameters, next: Parameters, holdDf = false): Promise<void> {
    await this.updateRegression(current, next);
    if (!holdDf) updateDf(this.expectation, next, maximiseDf);
    this.factors.update(current, next, true);
    expandWeights(this.expectation, next, this.problem.geometry);
    floorNoise(this.spec, next, this.problem.geometry);
    this.updateMeans(current, next);
  }

  /** The paper's first cycle: proportions, regressions, means and degrees of freedom. */
  async firstCycle(current: Parameters, next: Parameters): Promise<void> {
    await this.updateRegression(current, next);
    updateDf(this.expectation, next, expectedDf);
    this.updateMeans(current, next);
    this.constrainNoise(next);
  }

  /** Its second cycle: loadings and noise. In an F model the means follow the loadings. */
  secondCycle(current: Parameters, next: Parameters): void {
    next.values.set(current.values);
    this.factors.update(current, next, false);
    this.constrainNoise(next, true);
    if (this.spec.loadings !== 'common') return;
    placeMeans(this.spec, next, this.problem.geometry);
    this.keepRegression(current, next);
  }

  /** With `bySize`, shared variances are pooled by the latest E-step's sizes, not by π. */
  private constrainNoise(next: Parameters, bySize = false): void {
    const { spec, expectation, problem } = this;
    const shares = bySize
      ? next.proportion.map((_, g) => expectation.size(g) / problem.size)
      : next.proportion;
    poolNoise(spec, { ...next, proportion: shares }, problem.geometry);
    floorNoise(spec, next, problem.geometry);
  }

  /** Starts `next` as a copy of `current`, with new proportions and regressions. */
  private updateRegression(current: Parameters, next: Parameters): Promise<void> | undefined {
    const { expectation, spec } = this;
    next.values.set(current.values);
    let total = 0;
    for (let g = 0; g < spec.groups; g++) total += expectation.size(g);
    for (let g = 0; g < spec.groups; g++) next.proportion[g] = expectation.size(g) / total;
    return this.regression?.update(this.engine, next);
  }

  /** μ is the a-weighted mean, or in an F model the nearest point of the factor space. */
  private updateMeans(current: Parameters, next: Parameters): void {
    const { expectation, spec, targets } = this;
    const { row, column, mixture } = expectation;
    const modelled = modelledOf(spec);
    for (let g = 0; g < spec.groups; g++) {
      const [at, weight] = [g * mixture.width, expectation.sum(g, row.a, column.one)];
      expectation.deviations(g, row.a, targets);
      rescale(targets, at, 1 / weight, modelled);
      addScaled(targets, at, 1, current.mean, at, modelled);
      copy(next.mean, at, targets, at, modelled);
    }
    if (spec.loadings === 'common') projectMeans(spec, next, this.problem.geometry, targets, this.scratch);
    this.keepRegression(current, next);
  }

  /** The regression is stored by its value at μ, which must follow when μ moves. */
  private keepRegression(current: Parameters, next: Parameters): void {
    const { groups, covariates: p, slopes } = this.spec;
    for (let g = 0; slopes === 'full' && g < groups; g++) {
      const at = g * (p + 1);
      let change = 0;
      for (let j = at; j < at + p; j++) change += next.slopes[j] * (next.mean[j] - current.mean[j]);
      next.mean[at + p] += change;
    }
  }
}

/** Keeps the work arrays of the latest two models, which on wide data are too large to make for every run. */
export class StepsCache {
  private recent: Steps[] = [];

  /** The result is valid until the next call. */
  get(spec: Spec, { problem, engine, pause }: Pick<Steps, 'problem' | 'engine' | 'pause'>): Steps {
    const known = this.recent.find(
      (steps) => keyOf(steps.spec) === keyOf(spec) && steps.spec.slopes === spec.slopes,
    );
    const steps = known ?? new Steps(spec, problem, engine, pause);
    this.recent = [steps, ...this.recent.filter((other) => other !== steps)].slice(0, 2);
    return Object.assign(steps, { problem, engine, pause });
  }
}

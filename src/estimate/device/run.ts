/** One run whose parameters stay on a device: it asks for stretches of iterations, and takes the parameters at its end. */
import type { Advance, Pass, Point, RunModel, RunValues, Runs, Stretch } from '../../../kernels/runs.js';
import type { Parameters } from '../../model/parameters.js';
import { widthOf } from '../../model/spec.js';
import { findCollapse, findCollapseInSums } from '../degeneracy.js';
import { conclude } from '../outcome.js';
import type { Outcome } from '../outcome.js';
import { STALLED, isGramCheap } from '../regression/full-slopes.js';
import type { Steps } from '../steps.js';
import { roundingNoise } from '../stopping.js';
import type { Limits, RunState } from '../stopping.js';
import { fromRunValues, runModelOf, toRunValues } from './model.js';

/** Missing cells and a link function need the host's update. */
export const staysOnDevice = ({ engine, spec: { layout } }: Steps): boolean =>
  engine.runs !== undefined && !layout.incomplete && !layout.family;

export class DeviceRun {
  readonly start: RunValues;
  private readonly model: RunModel;
  private readonly parameters: Parameters;
  private stretches: Stretch[] = [];
  private withGram: boolean;

  constructor(
    readonly steps: Steps,
    private readonly runs: Runs,
    values: Float64Array,
    algorithm: RunModel['algorithm'],
  ) {
    const { spec, problem } = steps;
    [this.parameters] = steps.spare;
    this.parameters.values.set(values);
    this.start = toRunValues(spec, this.parameters);
    this.model = runModelOf(spec, problem, algorithm);
    this.withGram = spec.slopes === 'full' && isGramCheap(problem.rows, widthOf(spec));
    steps.begin();
  }

  /** Afterwards only the new stretch's points are valid, and those of the stretch before it and of `kept`. */
  async advance(request: Pick<Advance, 'from' | 'passes'> & Partial<Advance>, kept?: Pass): Promise<Stretch> {
    const { steps, model, withGram } = this;
    const stretch = await this.runs.advance({
      model,
      withGram,
      heldDf: 0,
      reach: 0,
      takes: undefined,
      ...request,
    });
    const needed = this.stretches.filter(
      (one, at) => at === this.stretches.length - 1 || (kept && one.passes.includes(kept)),
    );
    for (const one of this.stretches) if (!needed.includes(one)) one.release();
    this.stretches = [...needed, stretch];
    const [first, second] = stretch.slopeGains;
    this.withGram ||= second > Math.max(STALLED * (first + second), roundingNoise(steps));
    steps.passes += request.passes;
    await steps.pause();
    return stretch;
  }

  /** Whether the sums of this pass show a degeneracy from which the run cannot recover. */
  hasCollapsed(pass: Pass): boolean {
    this.steps.expectation.takeStatus(pass);
    return findCollapseInSums(this.steps, pass.logLik) !== undefined;
  }

  /** Whether the variances at the end of a stretch show such a degeneracy. They are read back only if one is near the floor. */
  async hasCollapsedAfter({ isNearFloor, passes }: Stretch): Promise<boolean> {
    const last = passes[passes.length - 1];
    return isNearFloor && findCollapse(this.steps, await this.load(last), last.logLik) !== undefined;
  }

  /** The result is valid until the next call. */
  async take(point: Point): Promise<Parameters> {
    const { spec, problem } = this.steps;
    fromRunValues(spec, await this.runs.take(point), this.parameters, problem.geometry);
    return this.parameters;
  }

  /**
   * Ends the run on the parameters of this pass. Enforcing their constraints in float64 moves them slightly, so they
   * are evaluated once more if their log-likelihood may be reported. Earlier entries of the trace are then capped at
   * that value.
   */
  async conclude(pass: Pass, trace: number[], state: RunState, { rough }: Limits): Promise<Outcome> {
    const parameters = await this.load(pass);
    this.release();
    if (rough || !Number.isFinite(pass.logLik)) return conclude(this.steps, parameters, trace, state);
    const logLik = await this.steps.expect(parameters);
    const earlier = trace
      .slice(0, -1)
      .map((value) => (value <= pass.logLik ? Math.min(value, logLik) : value));
    return conclude(this.steps, parameters, [...earlier, logLik], state);
  }

  release(): void {
    for (const stretch of this.stretches.splice(0)) stretch.release();
  }

  /** Makes this pass the latest E-step, as far as the rules for degeneracy look. */
  private async load(pass: Pass): Promise<Parameters> {
    const { expectation } = this.steps;
    const parameters = await this.take(pass.point);
    expectation.density.load(parameters);
    expectation.takeStatus(pass);
    return parameters;
  }
}

/** Frees the run's tensors, however it ends. */
export async function withRun<Result>(
  steps: Steps,
  values: Float64Array,
  algorithm: RunModel['algorithm'],
  work: (run: DeviceRun) => Promise<Result>,
): Promise<Result> {
  if (!steps.engine.runs) throw new Error('This engine cannot keep parameters.');
  const run = new DeviceRun(steps, steps.engine.runs, values, algorithm);
  try {
    return await work(run);
  } finally {
    run.release();
  }
}

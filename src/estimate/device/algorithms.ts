/**
 * The two algorithms with their parameters on a device. The device makes a stretch of several iterations without
 * reporting. The host then reads their log-likelihoods and sizes, and applies its usual rules for stopping and
 * degeneracy.
 */
import type { Advance, Pass, Stretch } from '../../../kernels/runs.js';
import type { Parameters } from '../../model/parameters.js';
import { stateOfAecm } from '../aecm.js';
import { Convergence } from '../convergence.js';
import type { Outcome } from '../outcome.js';
import type { Steps } from '../steps.js';
import { WORST_NOISE, isHopeless, roundingNoise, stateAfter } from '../stopping.js';
import type { Limits, RunState } from '../stopping.js';
import { withRun } from './run.js';
import type { DeviceRun } from './run.js';

/**
 * The iterations between two read-backs. Most runs only compare starts, in five passes, and one extrapolation needs
 * five updates.
 */
export const STRETCH = 5;

/** The limit on the first extrapolation and on any later one, as the length of the change in all of a run's parameters. */
const FIRST_REACH = 1;
const LONGEST_REACH = 8;

/** The default algorithm. Each stretch ends in an extrapolation, and the next stretch begins from its result. */
class FastRun {
  /** The log-likelihood of the best parameters so far, after each iteration. */
  private readonly trace: number[] = [];
  private readonly convergence: Convergence;
  private best: Pass | undefined;
  private state: RunState | 'collapsed' = 'running';
  private reach = FIRST_REACH;
  /** The log-likelihood at which an update was last repeated with ν held, so that it is not repeated twice from one point. */
  private retriedAt = -Infinity;
  /** How the next stretch begins, and the stretch whose jump that is. */
  private plan: Pick<Advance, 'from' | 'heldDf'>;
  private jumpedFrom: Stretch | undefined;

  constructor(
    private readonly run: DeviceRun,
    private readonly limits: Limits,
  ) {
    this.convergence = new Convergence(run.steps, limits, STRETCH);
    this.plan = { from: run.start, heldDf: 0 };
  }

  async outcome(): Promise<Outcome> {
    const { run, limits, trace } = this;
    let isOver = false;
    while (!isOver) {
      const left = limits.maxIterations + 1 - trace.length;
      const ending =
        left <= STRETCH ? { passes: left, takes: left - 1 } : { passes: STRETCH, reach: this.reach };
      const stretch = await run.advance({ ...this.plan, ...ending }, this.best);
      const goesOn = this.follow(stretch);
      if (goesOn && this.convergence.isReached(trace)) this.state = 'converged';
      isOver =
        this.state !== 'running' ||
        left <= STRETCH ||
        (goesOn && (isHopeless(trace, limits.target, STRETCH) || (await run.hasCollapsedAfter(stretch))));
    }
    const { best, state } = this;
    if (!best) throw new Error('A run has at least one pass.');
    return run.conclude(best, trace, state === 'collapsed' ? 'running' : state, limits);
  }

  /** Records a stretch's passes, and plans the next. Returns false if the run has ended or turns back. */
  private follow(stretch: Stretch): boolean {
    const { run, trace, jumpedFrom } = this;
    const { passes } = stretch;
    const noise = WORST_NOISE * roundingNoise(run.steps);
    // An extrapolation may lower the log-likelihood, provided that the iterations from there regain it.
    const before = this.best?.logLik ?? -Infinity;
    const recovery = jumpedFrom ? passes.findIndex(({ logLik }) => logLik >= before - noise) : 0;
    if (jumpedFrom && (recovery < 0 || run.hasCollapsed(passes[recovery]))) {
      trace.push(...passes.map(() => before));
      this.reach = jumpedFrom.jump / 4;
      this.turnBack({ from: jumpedFrom.last, heldDf: 0 });
      return false;
    }
    for (const [at, pass] of passes.entries()) {
      const best = (this.best ??= pass);
      const fall = best === pass ? 0 : best.logLik - pass.logLik;
      if (at >= recovery && !(fall <= noise)) return this.retry(best, fall, noise);
      if (fall <= 0) this.best = pass;
      trace.push(this.best.logLik);
      this.convergence.note(trace);
      if (this.best === pass && run.hasCollapsed(pass)) {
        this.state = 'collapsed';
        return false;
      }
    }
    if (jumpedFrom)
      this.reach = recovery === 0 ? Math.min(LONGEST_REACH, 2 * this.reach) : jumpedFrom.jump / 2;
    this.jumpedFrom = stretch;
    this.plan = { from: stretch.next, heldDf: 0 };
    return true;
  }

  /**
   * Repeats an update that lowered the likelihood, with ν held. ν and the other parameters are each fitted at the
   * other's old value, so together they can fall. With ν held, only rounding can cause a fall.
   */
  private retry(best: Pass, fall: number, noise: number): false {
    if (best.logLik > this.retriedAt + noise) this.turnBack({ from: best.point, heldDf: 1 });
    else this.state = stateAfter(fall, this.limits.tolerance, roundingNoise(this.run.steps));
    this.retriedAt = best.logLik;
    return false;
  }

  private turnBack(plan: FastRun['plan']): void {
    this.plan = plan;
    this.jumpedFrom = undefined;
  }
}

export const runFastOnDevice = (steps: Steps, start: Float64Array, limits: Limits): Promise<Outcome> =>
  withRun(steps, start, 'fast', (run) => new FastRun(run, limits).outcome());

/** The paper's algorithm has two passes in each iteration, and ends at the first iteration that meets Aitken's rule. */
export const runAecmOnDevice = (steps: Steps, start: Float64Array, limits: Limits): Promise<Outcome> =>
  withRun(steps, start, 'aecm', async (run) => {
    const trace: number[] = [];
    for (let from: Advance['from'] = run.start; ;) {
      const left = 2 * (limits.maxIterations - trace.length) + 1;
      const ending = left <= 2 * STRETCH ? { passes: left, takes: left - 1 } : { passes: 2 * STRETCH };
      const stretch: Stretch = await run.advance({ from, ...ending });
      for (const [at, pass] of stretch.passes.entries()) {
        const endsIteration = at % 2 === 0;
        if (endsIteration) trace.push(pass.logLik);
        const state =
          endsIteration && trace.length > 1 ? stateOfAecm(steps, trace, limits.tolerance) : 'running';
        const isLast = at === stretch.passes.length - 1;
        const isOver =
          state !== 'running' ||
          trace.length > limits.maxIterations ||
          run.hasCollapsed(pass) ||
          (isLast && (await run.hasCollapsedAfter(stretch)));
        if (isOver) return run.conclude(pass, trace, state, limits);
      }
      from = stretch.next;
    }
  });

/** So many plain iterations of the default algorithm, of which the first `heldDf` leave ν alone. */
export const iterateOnDevice = (
  steps: Steps,
  start: Parameters,
  iterations: number,
  heldDf: number,
): Promise<Parameters> =>
  withRun(steps, start.values, 'fast', async (run) => {
    let stretch: Stretch | undefined;
    for (let done = 0; done < iterations; done += STRETCH) {
      const passes = Math.min(STRETCH, iterations - done);
      const takes = done + passes === iterations ? passes : undefined;
      stretch = await run.advance({ from: stretch?.next ?? run.start, passes, heldDf: heldDf - done, takes });
    }
    return stretch ? run.take(stretch.last) : start;
  });

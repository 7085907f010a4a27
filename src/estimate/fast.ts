/** The default algorithm: one E-step an iteration, parameter expansion and safeguarded extrapolation. */
import type { Parameters } from '../model/parameters.js';
import { Convergence, NEGLIGIBLE } from './convergence.js';
import { findCollapse } from './degeneracy.js';
import { holdDfAtBound } from './df-bound.js';
import { conclude } from './outcome.js';
import type { Outcome } from './outcome.js';
import { mayScreen, negligibleResponsibility } from './screening.js';
import type { Steps } from './steps.js';
import { isHopeless, roundingNoise, stateAfter } from './stopping.js';
import type { Limits, RunState } from './stopping.js';

class Run {
  private current: Parameters;
  private next: Parameters;
  private jump: Parameters;

  private readonly trace: number[] = [];
  private logLik = NaN;

  private readonly convergence: Convergence;
  /** The iterations since the latest that evaluated all pairs. */
  private screened = 0;
  private state: RunState = 'running';

  constructor(
    private readonly steps: Steps,
    start: Float64Array,
    private readonly limits: Limits,
  ) {
    [this.current, this.next, this.jump] = steps.spare;
    this.current.values.set(start);
    this.convergence = new Convergence(steps, limits);
  }

  async run(): Promise<Outcome> {
    const { steps } = this;
    steps.begin();
    this.trace.push((this.logLik = await this.expect(this.current)));

    do {
      while (this.goesOn()) {
        await steps.maximise(this.current, this.next);
        // The first update from a start is not recorded for extrapolation, because it is unlike those that follow.
        if (this.trace.length > 1) steps.extrapolation.record(this.current, this.next);
        this.screened = mayScreen(steps, this.trace, this.screened, this.limits) ? this.screened + 1 : 0;
        if (!(this.convergence.wantsJumps && (await this.tryJump()))) await this.step();
        if (this.state === 'running') this.review();
      }
    } while (await this.unscreen());
    return conclude(steps, this.current, this.trace, this.state);
  }

  private expect(parameters: Parameters): Promise<number> {
    const negligible = negligibleResponsibility(this.steps, this.limits);
    return this.steps.expect(parameters, { negligible, screened: this.screened > 0 });
  }

  /**
   * Makes a pass over all pairs of a row and a group if the last one skipped some, and resumes the run if the skipped
   * pairs now matter. Returns whether it made that pass.
   */
  private async unscreen(): Promise<boolean> {
    if (this.screened === 0) return false;
    this.screened = 0;
    const logLik = await this.expect(this.current);
    const matters = logLik - this.logLik > NEGLIGIBLE * this.limits.tolerance + roundingNoise(this.steps);
    if (matters && this.state === 'converged') this.state = 'running';
    this.trace[this.trace.length - 1] = this.logLik = Math.max(logLik, this.logLik);
    return true;
  }

  private goesOn(): boolean {
    const { maxIterations, target } = this.limits;
    if (this.state !== 'running' || this.trace.length > maxIterations) return false;
    return !isHopeless(this.trace, target) && !findCollapse(this.steps, this.current, this.logLik);
  }

  private review(): void {
    this.convergence.note(this.trace);
    if (this.convergence.isReached(this.trace)) this.state = 'converged';
  }

  /**
   * Moves to `next`. If the likelihood falls, the update is repeated with ν held, since ν and the other parameters
   * were each fitted at the other's old value.
   */
  private async step(): Promise<void> {
    const { steps, limits } = this;
    const noise = roundingNoise(steps);
    let logLik = await this.expect(this.next);
    for (const share of steps.retries) {
      if (logLik >= this.logLik - noise) break;
      await this.expect(this.current);
      await steps.maximise(this.current, this.next, true, share);
      logLik = await this.expect(this.next);
    }
    if (logLik >= this.logLik) {
      [this.current, this.next] = [this.next, this.current];
      this.trace.push((this.logLik = logLik));
      return;
    }
    // Where the steps are monotone, only rounding can make this one fall.
    this.state = steps.isMonotone ? stateAfter(this.logLik - logLik, limits.tolerance, noise) : 'converged';
    await this.expect(this.current);
  }

  /** Jumps beyond `next`, and stays there only if that is higher. */
  private async tryJump(): Promise<boolean> {
    const { steps } = this;
    const { extrapolation } = steps;
    if (!extrapolation.propose(this.jump, steps.problem.geometry)) return false;
    holdDfAtBound(steps.spec, this.next, this.jump, steps.problem.size);
    const logLik = await this.expect(this.jump);
    const accepted = logLik >= this.logLik && !findCollapse(steps, this.jump, logLik);
    extrapolation.learn(accepted);
    if (!accepted) return false;
    [this.current, this.jump] = [this.jump, this.current];
    this.trace.push((this.logLik = logLik));
    return true;
  }
}

export const runFast = (steps: Steps, start: Float64Array, limits: Limits): Promise<Outcome> =>
  new Run(steps, start, limits).run();

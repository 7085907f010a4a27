/** The default algorithm: one E-step an iteration, parameter expansion and safeguarded extrapolation. */
import type { Parameters } from '../model/parameters.js';
import { findCollapse } from './degeneracy.js';
import { holdDfAtBound } from './df-bound.js';
import { conclude } from './outcome.js';
import type { Outcome } from './outcome.js';
import type { Steps } from './steps.js';
import { aitkenRemainder, isHopeless, roundingNoise, stateAfter } from './stopping.js';
import type { Limits, RunState } from './stopping.js';

/** Plain iterations whose gains fall at least this fast need no help. */
const BRISK = 0.25;
/** Aitken's estimate sees only the fastest direction, so it is taken this many times over. */
const CAUTION = 10;
/** Once jumps are needed the gains are erratic, so this many together must be under half the tolerance. */
const WINDOW = 10;
const ROUGH_WINDOW = 3;
/** Two gains that together are under this share of the tolerance need no more proof. */
const NEGLIGIBLE = 0.01;

class Run {
  private current: Parameters;
  private next: Parameters;
  private jump: Parameters;

  private readonly trace: number[] = [];
  private logLik = NaN;

  private slow = false;
  private state: RunState = 'running';

  constructor(
    private readonly steps: Steps,
    start: Float64Array,
    private readonly limits: Limits,
  ) {
    [this.current, this.next, this.jump] = steps.spare;
    this.current.values.set(start);
  }

  async run(): Promise<Outcome> {
    const { steps } = this;
    steps.begin();
    this.trace.push((this.logLik = await steps.expect(this.current)));

    while (this.goesOn()) {
      await steps.maximise(this.current, this.next);
      // The first move from a start says little about those that follow.
      if (this.trace.length > 1) steps.extrapolation.record(this.current, this.next);
      if (!(this.slow && (await this.tryJump()))) await this.step();
      if (this.state === 'running') this.review();
    }
    return conclude(steps, this.current, this.trace, this.state);
  }

  private goesOn(): boolean {
    const { maxIterations, target } = this.limits;
    if (this.state !== 'running' || this.trace.length > maxIterations) return false;
    return !isHopeless(this.trace, target) && !findCollapse(this.steps, this.current, this.logLik);
  }

  private review(): void {
    const { trace, limits } = this;
    const last = trace.length - 1;
    const gainOver = (count: number): number => trace[last] - trace[Math.max(0, last - count)];
    const [latest, earlier] = [gainOver(1), gainOver(2) - gainOver(1)];
    this.slow ||= last >= 2 && latest > BRISK * earlier;
    const window = limits.rough ? ROUGH_WINDOW : WINDOW;
    const brisk =
      last < 3 ? Infinity : Math.max(CAUTION * (aitkenRemainder(earlier, latest) - latest), latest / 2);
    const remainder = !this.slow ? brisk : last < window / 2 ? Infinity : 2 * gainOver(window);
    const negligible = Math.max(roundingNoise(this.steps), this.slow ? NEGLIGIBLE * limits.tolerance : 0);
    if (remainder < limits.tolerance || gainOver(this.slow ? 2 : 1) <= negligible) this.state = 'converged';
  }

  /** Moves to `next`. ν and the rest were each fitted with the other held, so together they may fail. */
  private async step(): Promise<void> {
    const { steps, limits } = this;
    const noise = roundingNoise(steps);
    let logLik = await steps.expect(this.next);
    if (!(logLik >= this.logLik - noise)) {
      await steps.expect(this.current);
      await steps.maximise(this.current, this.next, true);
      logLik = await steps.expect(this.next);
    }
    if (logLik >= this.logLik) {
      [this.current, this.next] = [this.next, this.current];
      this.trace.push((this.logLik = logLik));
      return;
    }
    // Only rounding can make this step fall.
    this.state = stateAfter(this.logLik - logLik, limits.tolerance, noise);
    await steps.expect(this.current);
  }

  /** Jumps beyond `next`, and stays there only if that is higher. */
  private async tryJump(): Promise<boolean> {
    const { steps } = this;
    const { extrapolation } = steps;
    if (!extrapolation.propose(this.jump, steps.problem.geometry)) return false;
    holdDfAtBound(steps.spec, this.next, this.jump, steps.problem.size);
    const logLik = await steps.expect(this.jump);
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

/** The default algorithm: one E-step an iteration, parameter expansion and safeguarded extrapolation. */
import { createParameters } from '../model/parameters.js';
import type { Parameters } from '../model/parameters.js';
import { findCollapse } from './degeneracy.js';
import { Extrapolation } from './extrapolation.js';
import { conclude } from './outcome.js';
import type { Outcome } from './outcome.js';
import type { Steps } from './steps.js';
import { WORST_NOISE, aitkenRemainder, isHopeless, roundingNoise } from './stopping.js';
import type { Limits } from './stopping.js';

/** Aitken's estimate sees only the fastest direction, so a gain is taken to repeat at least this often. */
const CAUTION = 10;

class Climb {
  private current: Parameters;
  private next: Parameters;
  private previous: Parameters;
  private readonly jump: Parameters;
  private readonly extrapolation: Extrapolation;
  private readonly trace: number[] = [];
  private logLik = NaN;
  private iterations = 0;
  /** The gain of the latest iteration if it was a plain one, and of the latest jump. */
  private plainGain = NaN;
  private jumpGain = 0;
  /** The longest jump that worked: about how many plain iterations the slowest direction needs. */
  private horizon = CAUTION;
  private state: 'running' | 'converged' | 'stuck' = 'running';

  constructor(
    private readonly steps: Steps,
    start: Float64Array,
    private readonly limits: Limits,
  ) {
    const copy = (): Parameters => createParameters(steps.spec, start.slice());
    [this.current, this.next, this.previous, this.jump] = [copy(), copy(), copy(), copy()];
    this.extrapolation = new Extrapolation(steps, start.length);
  }

  async run(): Promise<Outcome> {
    const { steps } = this;
    steps.begin();
    this.trace.push((this.logLik = await steps.expect(this.current)));
    for (let mayJump = false; this.goesOn(); mayJump = !mayJump) {
      await steps.maximise(this.current, this.next);
      this.iterations++;
      if (!(mayJump && (await this.tryJump()))) await this.step();
    }
    return conclude(steps, this.current, this.trace, this.state === 'converged');
  }

  private goesOn(): boolean {
    const { maxIterations, target } = this.limits;
    if (this.state !== 'running' || this.iterations >= maxIterations) return false;
    return !isHopeless(this.trace, target) && !findCollapse(this.steps, this.current, this.logLik);
  }

  /** Moves to `next`. ν and the rest were each fitted with the other held, so together they may fail. */
  private async step(): Promise<void> {
    const { steps, limits } = this;
    const noise = roundingNoise(steps);
    let logLik = await steps.expect(this.next);
    if (!(logLik >= this.logLik - noise)) {
      this.logLik = await steps.expect(this.current);
      await steps.maximise(this.current, this.next, true);
      logLik = await steps.expect(this.next);
    }
    const gain = logLik - this.logLik;
    if (!(gain >= 0)) {
      // Only rounding can make this step fall.
      this.state = gain > -Math.max(limits.tolerance, WORST_NOISE * noise) ? 'converged' : 'stuck';
      await steps.expect(this.current);
      return;
    }
    const remainder = Math.max(
      gain * this.horizon,
      this.jumpGain,
      Number.isNaN(this.plainGain) ? 0 : aitkenRemainder(this.plainGain, gain),
    );
    if (gain <= noise || (remainder < limits.tolerance && this.trace.length > 2)) this.state = 'converged';
    this.plainGain = gain;
    this.accept(logLik);
  }

  /** Jumps beyond `next`, takes one plain step to settle, and keeps the result if it is higher. */
  private async tryJump(): Promise<boolean> {
    const { steps, extrapolation, jump, previous } = this;
    this.jumpGain = 0;
    if (!extrapolation.propose(previous, this.current, this.next, jump)) return false;
    let logLik = await steps.expect(jump);
    let landing = jump;
    if (!findCollapse(steps, jump, logLik) && this.iterations < this.limits.maxIterations) {
      await steps.maximise(jump, previous);
      this.iterations++;
      logLik = await steps.expect((landing = previous));
    }
    const accepted = logLik >= this.logLik && !findCollapse(steps, landing, logLik);
    extrapolation.learn(accepted);
    if (!accepted) {
      this.jumpGain = Infinity;
      return false;
    }
    this.jumpGain = logLik - this.logLik;
    this.horizon = Math.max(this.horizon, extrapolation.length);
    this.plainGain = NaN;
    this.next.values.set(landing.values);
    this.accept(logLik);
    return true;
  }

  private accept(logLik: number): void {
    [this.previous, this.current, this.next] = [this.current, this.next, this.previous];
    this.trace.push((this.logLik = logLik));
  }
}

export const runFast = (steps: Steps, start: Float64Array, limits: Limits): Promise<Outcome> =>
  new Climb(steps, start, limits).run();

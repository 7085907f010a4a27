/** Keeps the event loop alive during a fit, obeys the signal, and reports progress. */
import { platform } from '#platform';
import type { Placement } from '../backends/choose.js';
import type { Pause } from '../estimate/steps.js';
import { CwtfaError } from '../errors.js';
import type { Progress } from './types.js';

const BREATH_MILLISECONDS = 30;
const REPORT_MILLISECONDS = 100;
/** A run's length is unknown; this many passes count as half of one. */
const HALF_RUN_PASSES = 30;

export class Monitor {
  placement: Placement | undefined;
  private readonly started = performance.now();
  private breathed = this.started;
  private reported = -Infinity;
  private stage: Progress['stage'] = 'starts';
  /** The part of the whole that the current jobs cover, their costs, and how much of that is done. */
  private from = 0;
  private span = 0;
  private costs: number[] = [];
  private total = 1;
  private done = 0;
  private passes = 0;
  private fraction = 0;

  constructor(
    private signal: AbortSignal | undefined,
    private readonly onProgress?: (progress: Progress) => void,
  ) {}

  readonly pause: Pause = () => {
    this.passes++;
    this.checkSignal();
    if (performance.now() - this.breathed < BREATH_MILLISECONDS) return undefined;
    return platform.breathe().then(() => {
      this.breathed = performance.now();
      this.report();
      this.checkSignal();
    });
  };

  checkSignal(): void {
    if (this.signal?.aborted)
      throw new CwtfaError('aborted', 'The work was stopped before it had a result.', {
        cause: this.signal.reason,
      });
  }

  /** Lets the work that a partial result needs go ahead. */
  ignoreSignal(): void {
    this.signal = undefined;
  }

  /** `share` is the part of the remaining work that jobs of these costs are likely to be. */
  begin(stage: Progress['stage'], costs: number[], share: number): void {
    if (costs.length === 0) return;
    this.from += this.span;
    this.span = (1 - this.from) * Math.min(share, 0.98);
    [this.stage, this.costs, this.done, this.passes] = [stage, costs, 0, 0];
    this.total = costs.reduce((sum, cost) => sum + cost, 0);
    this.report();
  }

  complete(index: number): void {
    this.done += this.costs[index];
    this.passes = 0;
  }

  end(): void {
    [this.fraction, this.stage, this.reported] = [1, 'finish', -Infinity];
    this.report();
  }

  private report(): void {
    const now = performance.now();
    if (!this.onProgress || !this.placement || now - this.reported < REPORT_MILLISECONDS) return;
    this.reported = now;
    const running = this.passes / (this.passes + HALF_RUN_PASSES) / Math.max(1, this.costs.length);
    const fraction = (this.fraction = Math.max(
      this.fraction,
      this.from + this.span * Math.min(1, this.done / this.total + running),
    ));
    const secondsLeft = fraction > 0.02 ? ((now - this.started) * (1 / fraction - 1)) / 1000 : null;
    this.onProgress({
      stage: this.stage,
      fraction,
      secondsLeft,
      backend: this.placement.backend,
      device: this.placement.device,
    });
  }
}

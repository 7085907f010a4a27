/** Keeps the event loop alive during a fit, obeys the signal, and reports progress. */
import { platform } from '#platform';
import type { Placement } from '../backends/placement.js';
import type { Pause } from '../estimate/steps.js';
import { CwtfaError } from '../errors.js';
import type { Outlook, Runner, Stage } from '../search/context.js';
import { Forecast } from '../search/forecast.js';
import type { Progress } from './types.js';

/** Short enough for a page to stay responsive, and for a progress line to look alive. */
const BREATH_MILLISECONDS = 30;
const REPORT_MILLISECONDS = 100;

export class Monitor {
  placement: Placement | undefined;
  private readonly forecast = new Forecast();
  private breathed = performance.now();
  private reported = -Infinity;
  private stage: Stage = 'starts';
  private outlook = (): Outlook => ({ likely: 0 });

  constructor(
    private signal: AbortSignal | undefined,
    private readonly onProgress?: (progress: Progress) => void,
  ) {}

  readonly pause: Pause = () => {
    this.checkSignal();
    if (performance.now() - this.breathed < BREATH_MILLISECONDS) return undefined;
    return platform.breathe().then(() => {
      this.breathed = performance.now();
      this.report();
      this.checkSignal();
    });
  };

  /** Hears of this thread's work as it is done. That of other threads counts when their jobs end. */
  readonly onWork = (work: number): void => this.forecast.advance(work);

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

  announce(stage: Stage, outlook: () => Outlook): void {
    this.stage = stage;
    this.outlook = outlook;
  }

  /** The same runner, with its jobs counted towards the progress. */
  watching(run: Runner, rows: number): Runner {
    return (jobs, report) => {
      this.forecast.begin(jobs, rows, this.outlook(), performance.now() / 1000);
      this.report();
      return run(jobs, (index, result) => {
        this.forecast.complete(index, result.work);
        report(index, result);
      });
    };
  }

  end(): void {
    this.stage = 'finish';
    this.tell({ fraction: 1, secondsLeft: 0, atMost: false });
  }

  private report(): void {
    const now = performance.now();
    if (!this.onProgress || now - this.reported < REPORT_MILLISECONDS) return;
    this.reported = now;
    this.tell(this.forecast.at(now / 1000));
  }

  private tell(estimate: Pick<Progress, 'fraction' | 'secondsLeft' | 'atMost'>): void {
    if (!this.placement) return;
    const { backend, device } = this.placement;
    this.onProgress?.({ stage: this.stage, ...estimate, backend, device });
  }
}

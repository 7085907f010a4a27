/** Keeps the event loop alive during a fit, obeys the signal, and reports progress. */
import { platform } from '#platform';
import type { Placement } from './backends/placement.js';
import type { Pause } from '../estimate/steps.js';
import { CwtfaError } from '../errors.js';
import type { Runner } from '../estimate/jobs/job.js';
import { ENOUGH_JOBS, Forecast } from './forecast.js';
import type { Estimate, WorkAhead } from './forecast.js';
import { keyOf } from '../model/spec.js';
import type { Progress } from '../options/types.js';

/** Short enough for a page to stay responsive, and for a progress line to look alive. */
const BREATH_MILLISECONDS = 30;
const REPORT_MILLISECONDS = 100;

export class Monitor {
  placement: Placement | undefined;
  private readonly forecast = new Forecast();
  private breathed = performance.now();
  private reported = performance.now();
  private stage: Progress['stage'] = 'prepare';
  /** The share of all the work that the search is taken to be, if replicates follow it. */
  private searchShare = 1;
  private replicates: { started: number; done: number; total: number; fraction: number } | undefined;
  private ignoring = false;
  private waiting: string | undefined;
  private workAhead = (): WorkAhead => ({ likely: 0 });

  constructor(
    private readonly signal: AbortSignal | undefined,
    private readonly onProgress?: (progress: Progress) => void,
    private readonly spent = { multiplyAdds: 0, candidates: new Set<string>() },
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

  /** Hears of work that is no part of the search's jobs. */
  readonly count = (work: number): void => void (this.spent.multiplyAdds += work);

  /** For a search within one stage of this one, which shows as that stage. */
  inner(): Monitor {
    return new Monitor(this.signal, this.report, this.spent);
  }

  readonly onWaiting = (reason: string | undefined): void => void (this.waiting = reason);

  checkSignal(): void {
    if (this.signal?.aborted && !this.ignoring)
      throw new CwtfaError('aborted', 'The work was stopped before it had a result.', {
        cause: this.signal.reason,
      });
  }

  /** Lets the work that a partial result needs go ahead. */
  ignoreSignal(): void {
    this.ignoring = true;
  }

  /** Says that replicates will follow the search. */
  upTo(searchShare: number): this {
    this.searchShare = searchShare;
    return this;
  }

  /** Begins so many replicates, heeding the signal again. Returns what to call as each finishes. */
  counting(stage: 'bootstrap' | 'test' | 'folds', total: number): () => void {
    const fraction = this.searchShare < 1 ? this.searchShare : 0;
    const replicates = (this.replicates = { started: performance.now(), done: 0, total, fraction });
    this.ignoring = false;
    this.enter(stage);
    return () => {
      replicates.done++;
      this.report();
    };
  }

  countMore(count: number): void {
    if (this.replicates) this.replicates.total += count;
  }

  enter(stage: Progress['stage']): void {
    if (stage === this.stage) return;
    this.stage = stage;
    this.reported = -Infinity;
    this.report();
  }

  announce(stage: Progress['stage'], workAhead: () => WorkAhead): void {
    this.workAhead = workAhead;
    this.enter(stage);
  }

  /** The same runner, with its jobs counted towards the progress. */
  watching(run: Runner, rows: number): Runner {
    return (jobs, report) => {
      this.forecast.begin(jobs, rows, this.workAhead(), performance.now() / 1000);
      for (const { spec, subset } of jobs) if (!subset) this.spent.candidates.add(keyOf(spec));
      this.report();
      return run(jobs, (index, result) => {
        this.forecast.complete(index, result.work);
        this.count(result.work);
        report(index, result);
      });
    };
  }

  end(): void {
    this.stage = 'finish';
    this.tell({ fraction: 1, secondsLeft: 0, atMost: false });
  }

  /** Tells the progress, unless it has just done so. A long loop that cannot pause calls this. */
  readonly report = (): void => {
    const now = performance.now();
    if (!this.onProgress || now - this.reported < REPORT_MILLISECONDS) return;
    this.reported = now;
    this.tell(this.estimateAt(now));
  };

  private estimateAt(now: number): Estimate {
    const { replicates, searchShare } = this;
    if (!replicates) {
      const estimate = this.forecast.at(now / 1000);
      return searchShare < 1
        ? { fraction: searchShare * estimate.fraction, secondsLeft: null, atMost: false }
        : estimate;
    }
    const { started, done, total } = replicates;
    const before = searchShare < 1 ? searchShare : 0;
    // One more is counted than there is, so that only the end itself is 1.
    replicates.fraction = Math.max(replicates.fraction, before + ((1 - before) * done) / (total + 1));
    const secondsLeft = done < ENOUGH_JOBS ? null : ((now - started) / 1000 / done) * (total - done);
    return { fraction: replicates.fraction, secondsLeft, atMost: false };
  }

  private tell(estimate: Estimate): void {
    const { backend = 'simd', device = 'CPU' } = this.placement ?? {};
    this.onProgress?.({
      stage: this.stage,
      ...estimate,
      multiplyAdds: this.spent.multiplyAdds,
      candidates: this.spent.candidates.size,
      backend,
      device,
      ...(this.waiting !== undefined && { waiting: this.waiting }),
    });
  }
}

/**
 * How much of a search is done, and how long the rest will take. Nobody knows how long one run needs
 * to converge, so a time is given only where the budget bounds it or many finished jobs suggest it.
 */
import { passWork } from '../model/work.js';
import type { Job } from '../estimate/jobs/job.js';

/** Passes for each start, until finished jobs show better. */
const TYPICAL_PASSES = { seed: 12, compare: 15, finish: 100 };
/** This many finished jobs make a usable average. */
export const ENOUGH_JOBS = 8;
/** Before this many seconds, the speed is mostly that of code that is still being compiled. */
const WARM_UP_SECONDS = 1;
/** A time that is overrun by this factor, and by a few seconds, was wrong; no more are given for those jobs. */
const OVERRUN = { factor: 1.5, seconds: 2 };

/** The work that is to come after a batch of jobs. */
export interface WorkAhead {
  readonly likely: number;
  /** If the budget limits it: the most that can come before the final runs, with the batch included. */
  readonly most?: number;
}

export interface Estimate {
  readonly fraction: number;
  readonly secondsLeft: number | null;
  readonly atMost: boolean;
}

export class Forecast {
  private started: number | undefined;
  private workAhead: WorkAhead = { likely: 0 };
  /** The work of earlier batches. */
  private earlier = 0;
  /** In this batch: each job's likely work, that of the finished jobs, their true work, and this thread's work. */
  private planned: number[] = [];
  private finished = { jobs: 0, planned: 0, work: 0 };
  private ownWork = 0;
  private deadline = Infinity;
  private fraction = 0;

  begin(jobs: Job[], rows: number, workAhead: WorkAhead, now: number): void {
    this.started ??= now;
    this.earlier += this.done;
    this.workAhead = workAhead;
    this.planned = jobs.map(({ spec, mode, starts, subset }) => {
      const runs = mode === 'compare' ? starts.length : 1;
      return runs * TYPICAL_PASSES[mode] * passWork(spec, subset?.length ?? rows);
    });
    this.finished = { jobs: 0, planned: 0, work: 0 };
    this.ownWork = 0;
    this.deadline = Infinity;
  }

  advance(work: number): void {
    this.ownWork += work;
  }

  complete(index: number, work: number): void {
    this.finished.jobs++;
    this.finished.planned += this.planned[index];
    this.finished.work += work;
  }

  /** `now` is in seconds. */
  at(now: number): Estimate {
    const { workAhead, done } = this;
    const spent = this.earlier + done;
    const bound = workAhead.most === undefined ? undefined : workAhead.most - done;
    const left = this.restOfBatch + workAhead.likely;
    if (spent > 0) this.fraction = Math.max(this.fraction, spent / (spent + Math.max(left, spent / 100)));
    const unknown = { fraction: this.fraction, secondsLeft: null, atMost: false };
    const elapsed = now - (this.started ?? now);
    const grounded = bound === undefined ? this.finished.jobs >= ENOUGH_JOBS : bound > 0;
    if (elapsed < WARM_UP_SECONDS || spent === 0 || !grounded || now > this.deadline) return unknown;
    const secondsLeft = ((bound ?? left) * elapsed) / spent;
    this.deadline = Math.min(this.deadline, now + OVERRUN.factor * secondsLeft + OVERRUN.seconds);
    return { fraction: this.fraction, secondsLeft, atMost: bound !== undefined };
  }

  private get done(): number {
    return Math.max(this.finished.work, this.ownWork);
  }

  /** A job that has outlasted its plan is taken to need as much again. */
  private get restOfBatch(): number {
    const { finished, planned } = this;
    if (finished.jobs === planned.length) return 0;
    const pace = finished.jobs >= ENOUGH_JOBS ? finished.work / finished.planned : 1;
    const waiting = pace * (planned.reduce((sum, work) => sum + work, 0) - finished.planned);
    const running = this.done - finished.work;
    return Math.max(waiting - running, running);
  }
}

/** The rows that jobs run on: all of them, or a copy of some. */
import type { Capacity } from '../../kernels/engine.js';
import type { Placement } from './backends/placement.js';
import type { Prepared } from '../data/prepare.js';
import type { Problem } from '../estimate/steps.js';
import { roundingNoise } from '../estimate/stopping.js';
import type { Runner } from '../estimate/jobs/job.js';
import { VARIANCE_FLOOR, geometryOf } from '../model/frame.js';
import type { Monitor } from './monitor.js';
import type { JobQueue, SampleRequest } from './queue/contract.js';
import { gpuFor, runnerOn } from './runners.js';
import type { SampleRunner } from './runners.js';

export interface Sample {
  readonly problem: Problem;
  /** Which of the data's rows these are; undefined for all of them. */
  readonly rows: Int32Array | undefined;
  /** Whether jobs may start from partitions and take subsets of the rows, as they can where the rows are few. */
  readonly takesPartitions: boolean;
  readonly run: Runner;
  /** Lets go of a copy of the rows. It is made again if more jobs come. */
  close(): void;
}

/** Where the work is done, and who watches it. */
export interface Machine {
  readonly placement: Placement;
  readonly monitor: Monitor;
  /** Set while other machines run the jobs. */
  readonly queue: JobQueue | undefined;
}

export interface Workload {
  /** The sizes that engines are first opened for. */
  readonly capacity: Capacity;
  /** The multiply-adds that the search and any bootstrap are likely to take. */
  readonly likelyWork: number;
  /** Whether the rows are few enough to compare starts on all of them. */
  readonly isSmall: boolean;
  threadsFor(rows: number): number;
}

export class Samples {
  readonly whole: Sample;
  /** Runs jobs on all rows, outside the search's progress. */
  readonly replicates: Runner;
  /** How far rounding alone can move a log-likelihood of all rows. */
  readonly roundingNoise: number;
  private readonly runners: SampleRunner[] = [];

  constructor(
    private readonly prepared: Prepared,
    private readonly workload: Workload,
    private readonly machine: Machine,
  ) {
    const { data, frame, names, size, units } = prepared;
    const { placement, monitor } = machine;
    const { engine } = placement;
    const geometry = geometryOf(frame, names.length, VARIANCE_FLOOR[engine.precision], units);
    const problem = { geometry, rows: data.rows, size, names };
    const takesPartitions =
      workload.isSmall && (placement.cpu ?? gpuFor({ placement, view: prepared }, data.rows)) !== undefined;
    const request = { whole: true, subset: undefined, problem };
    const { run } = this.runnerFor({ ...request, takesPartitions });
    this.whole = {
      problem,
      rows: undefined,
      takesPartitions,
      run: monitor.watching(run, data.rows),
      close: () => undefined,
    };
    this.replicates = this.runnerFor({ ...request, takesPartitions: false }).run;
    this.roundingNoise = Math.max(1e-7, roundingNoise({ engine, problem }));
  }

  /** These rows, with no copy if they are all. */
  of(rows: Int32Array): Sample {
    return rows.length === this.whole.problem.rows ? this.whole : this.open(rows);
  }

  /** A copy of these rows, or of all. */
  open(subset?: Int32Array): Sample {
    const { weights } = this.prepared.data;
    const all = this.whole.problem;
    const size = subset ? subset.reduce((sum, row) => sum + (weights?.[row] ?? 1), 0) : all.size;
    const problem = { ...all, rows: subset?.length ?? all.rows, size };
    const { run, close } = this.runnerFor({ whole: false, subset, takesPartitions: true, problem });
    return {
      problem,
      rows: subset,
      takesPartitions: true,
      run: this.machine.monitor.watching(run, problem.rows),
      close,
    };
  }

  close(): void {
    for (const runner of this.runners) runner.close();
  }

  /** A local runner opens nothing until it gets jobs, so it costs nothing beside a queue. */
  private runnerFor(sample: Omit<SampleRequest, 'capacity'>): { run: Runner; close: () => void } {
    const { prepared: view, workload } = this;
    const { placement, monitor, queue } = this.machine;
    const { capacity } = workload;
    const host = { problem: sample.problem, pause: monitor.pause, onWork: monitor.onWork };
    const local = runnerOn(sample, {
      view,
      placement,
      capacity,
      threads: workload.threadsFor(sample.problem.rows),
      host,
    });
    this.runners.push(local);
    return {
      run: queue?.runner({ ...sample, capacity }, local.run) ?? local.run,
      close: () => local.close(),
    };
  }
}

/** The one handle on a fit's rows, wherever they lie. It runs jobs on all of them or on a copy of some. */
import { openQueue } from '#queue';
import type { Capacity, Engine } from '../../kernels/engine.js';
import type { Products } from '../../kernels/products.js';
import { simdProducts } from '../../kernels/simd/products.js';
import type { Prepared } from '../data/prepare.js';
import { REACH, workingRows } from '../data/working.js';
import type { Runner } from '../estimate/jobs/job.js';
import type { Problem } from '../estimate/steps.js';
import { roundingNoise } from '../estimate/stopping.js';
import { VARIANCE_FLOOR, geometryOf } from '../model/frame.js';
import { workOf } from '../model/work.js';
import type { FitSettings } from '../options/settings.js';
import { place } from './backends/choose.js';
import { rowsOn } from './backends/placement.js';
import type { Placement } from './backends/placement.js';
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

export interface Workload {
  /** The sizes that engines are first opened for. */
  readonly capacity: Capacity;
  /** The multiply-adds that the search and any bootstrap are likely to take. */
  readonly likelyWork: number;
  /** Whether the rows are few enough to compare starts on all of them. */
  readonly isSmall: boolean;
  threadsFor(rows: number): number;
}

export class PlacedData {
  readonly whole: Sample;
  /** Runs jobs on all rows, outside the search's progress. */
  readonly replicates: Runner;
  /** How far rounding alone can move a log-likelihood of all rows. */
  readonly roundingNoise: number;
  private readonly runners: SampleRunner[] = [];

  constructor(
    readonly prepared: Prepared,
    private readonly workload: Workload,
    readonly placement: Placement,
    readonly monitor: Monitor,
    /** Set while other machines run the jobs. */
    private readonly queue: JobQueue | undefined,
  ) {
    const { data, frame, names, size, units } = prepared;
    const { engine } = placement;
    const geometry = {
      ...geometryOf(frame, names.length, VARIANCE_FLOOR[engine.precision], units),
      order: prepared.order,
    };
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

  /** A GPU's matrix products and neighbours while it works, and otherwise the CPU's. */
  get products(): Products {
    const { placement, monitor } = this;
    const onCpu = simdProducts(monitor.pause);
    const current = (): Products => placement.gpu?.products ?? onCpu;
    return {
      multiply(a, b) {
        monitor.count(a.rows * b.rows * a.width);
        return placement.attempt(() => current().multiply(a, b));
      },
      nearest(points, count) {
        monitor.count(points.rows ** 2 * points.width);
        return placement.attempt(() => current().nearest(points, count));
      },
    };
  }

  /** The E-step's values for each of all rows. */
  get engine(): Pick<Engine, 'rows'> {
    const { placement, monitor, prepared } = this;
    return {
      rows(mixture, visit) {
        monitor.count(workOf(mixture, prepared.data.rows));
        return rowsOn(placement).rows(mixture, (block) => {
          visit(block);
          monitor.report();
        });
      },
    };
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
      run: this.monitor.watching(run, problem.rows),
      close,
    };
  }

  /** Lets go of all copies of the rows. They are made again if more jobs come. */
  close(): void {
    for (const runner of this.runners) runner.close();
  }

  /** A local runner opens nothing until it gets jobs, so it costs nothing beside a queue. */
  private runnerFor(sample: Omit<SampleRequest, 'capacity'>): { run: Runner; close: () => void } {
    const { prepared: view, workload, placement, monitor, queue } = this;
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

/**
 * Places the rows on a back end, opens any queue, and frees both after `work`. Finished jobs stay in the queue for a second
 * run unless the work is complete, which it is not if `more` is to follow.
 */
export async function withPlacedData<Result>(
  { prepared, settings, plan }: { prepared: Prepared; settings: FitSettings; plan: Workload },
  monitor: Monitor,
  work: (placed: PlacedData) => Promise<Result>,
  more = false,
): Promise<Result> {
  const { backend, signal } = settings;
  const { pause, onWaiting } = monitor;
  const { capacity, likelyWork } = plan;
  const threads = plan.threadsFor(prepared.data.rows);
  const placement = await place(prepared, {
    ...settings,
    threads,
    capacity,
    likelyWork,
    pause,
    onRows: monitor.report,
  });
  monitor.placement = placement;
  let queue: JobQueue | undefined;
  let placed: PlacedData | undefined;
  let complete = false;
  try {
    const rows = workingRows(prepared, REACH.float64);
    queue =
      settings.queue &&
      (await openQueue(settings.queue, { rows, backend, placement, signal, pause, onWaiting }));
    const result = await work((placed = new PlacedData(prepared, plan, placement, monitor, queue)));
    complete = !more && !signal?.aborted;
    return result;
  } finally {
    placed?.close();
    placement.engine.dispose();
    await queue?.close(!complete);
  }
}

/** One fit's rows on a worker's back end, with the runners that the fit would have used itself. */
import type { Capacity } from '../../../kernels/engine.js';
import { runnerOn } from '../runners.js';
import type { SampleRunner } from '../runners.js';
import type { Placement } from '../backends/placement.js';
import type { Pause } from '../../estimate/steps.js';
import { VARIANCE_FLOOR } from '../../model/frame.js';
import type { JobResult } from '../../estimate/jobs/job.js';
import type { Lane } from '../threads/team.js';
import type { Download } from './download.js';
import type { Task } from './messages.js';
import { takeOut } from './latest.js';

/** A search goes back and forth between all rows, its sample, and the rows on which it tries splits. */
const KEPT_SAMPLES = 3;

export class PlacedRows {
  /** By the samples' hashes, with the latest last. */
  private readonly runners = new Map<string, SampleRunner>();

  /** `main` holds the pause of whichever job the main thread runs. */
  constructor(
    private readonly rows: Download,
    readonly placement: Placement,
    private readonly threads: number,
    private readonly main: { pause: Pause },
  ) {}

  /** Ways to run jobs of up to these sizes on a sample. The first is the main thread, and idle ones share its passes. */
  async lanes(key: string, { sample }: Task, sizes: Capacity): Promise<Lane[]> {
    const { runners, main } = this;
    const runner = takeOut(runners, key, KEPT_SAMPLES) ?? this.runnerFor(sample);
    runners.set(key, runner);
    const own: Lane = async (job, pause) => {
      main.pause = pause;
      const results: JobResult[] = [];
      await runner.run([job], (_, result) => results.push(result));
      return results[0];
    };
    return [own, ...(await runner.lanes([sizes]))];
  }

  close(): void {
    for (const runner of this.runners.values()) runner.close();
    this.placement.engine.dispose();
    this.rows.close();
  }

  private runnerFor(sample: Task['sample']): SampleRunner {
    const { problem, capacity } = sample;
    const { rows, placement, threads, main } = this;
    // A worker in float32 cannot resolve the variances that a fit in float64 allows.
    const floor = Math.max(problem.geometry.floor, VARIANCE_FLOOR[placement.engine.precision]);
    const host = {
      problem: { ...problem, geometry: { ...problem.geometry, floor } },
      pause: () => main.pause(),
    };
    return runnerOn(sample, { view: rows.view, placement, capacity, threads, host });
  }
}

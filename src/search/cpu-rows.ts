/** A sample's rows as one thread of the CPU sees them. */
import type { Capacity, Rows } from '../../kernels/engine.js';
import { SimdEngine } from '../../kernels/simd/engine.js';
import { createStore, releaseStore } from '../../kernels/simd/store.js';
import { Sweeper } from '../../kernels/simd/sweeper.js';
import { StepsCache } from '../estimate/steps.js';
import type { Problem } from '../estimate/steps.js';
import type { Host } from './job.js';
import { Points } from './k-means.js';

export class CpuRows {
  readonly cache = new StepsCache();
  private clipped: Points | undefined;

  constructor(readonly sweeper: Sweeper) {}

  get points(): Points {
    const { rows, width } = this.sweeper.store;
    return (this.clipped ??= new Points(rows, width, (index) => this.sweeper.row(index)));
  }

  /** What a job needs to run on these rows, on this thread alone. */
  hosting(problem: Problem): Omit<Host, 'pause'> {
    const { rows, weights } = this.sweeper.store;
    const size = weights?.reduce((sum, weight) => sum + weight, 0) ?? rows;
    return { engine: new SimdEngine(this.sweeper), problem: { ...problem, rows, size }, weights, cpu: this };
  }

  /** A copy of some rows of one group, which must be released. Those of known class stay in group 0. */
  subset(rows: Int32Array, capacity: Capacity): CpuRows {
    const { width, weights, labels, incomplete } = this.sweeper.store;
    const chosen: Rows = {
      rows: rows.length,
      width,
      incomplete,
      weights: weights && Float64Array.from(rows, (row) => weights[row]),
      labels: labels && rows.map((row) => Math.min(0, labels[row])),
      fill: (start, count, target) => {
        for (let i = 0; i < count; i++) target.set(this.sweeper.row(rows[start + i]), i * width);
      },
    };
    return new CpuRows(new Sweeper(createStore(chosen, { capacity, threads: 1 }), 0));
  }

  release(): void {
    releaseStore(this.sweeper.store);
  }
}

/** A sample's rows as one thread of the CPU sees them. */
import type { Capacity, Engine, WeightsAndLabels, Rows } from '../../kernels/engine.js';
import { SimdEngine } from '../../kernels/simd/engine.js';
import { createStore, releaseStore } from '../../kernels/simd/store.js';
import { Sweeper } from '../../kernels/simd/sweeper.js';
import { StepsCache } from '../estimate/steps.js';
import { pointsIn } from '../estimate/starts/points.js';
import type { Points } from '../estimate/starts/points.js';
import { weightsAndLabelsOfSubset } from '../estimate/starts/host.js';
import type { SampleRows } from '../estimate/starts/host.js';

export class CpuRows implements SampleRows {
  readonly cache = new StepsCache();
  readonly count: number;
  readonly weights: WeightsAndLabels['weights'];
  readonly labels: WeightsAndLabels['labels'];
  readonly rows: Rows;
  private clipped: Points | undefined;

  constructor(readonly sweeper: Sweeper) {
    const { rows, width, incomplete, weights, labels } = sweeper.store;
    const fill: Rows['fill'] = (start, count, target) => {
      for (let i = 0; i < count; i++) target.set(sweeper.row(start + i), i * width);
    };
    this.rows = { rows, width, incomplete, weights, labels, fill };
    [this.count, this.weights, this.labels] = [rows, weights, labels];
  }

  get points(): Points {
    return (this.clipped ??= pointsIn(this.rows));
  }

  engine(weightsAndLabels?: WeightsAndLabels): Engine {
    return new SimdEngine(this.sweeper, weightsAndLabels && { weightsAndLabels });
  }

  /** The rows are copied. */
  subset(rows: Int32Array, capacity: Capacity): CpuRows {
    const { width, incomplete } = this.sweeper.store;
    const chosen: Rows = {
      rows: rows.length,
      width,
      incomplete,
      ...weightsAndLabelsOfSubset(this, rows),
      fill: (start, count, target) => {
        for (let i = 0; i < count; i++) target.set(this.sweeper.row(rows[start + i]), i * width);
      },
    };
    return this.beside(chosen, capacity);
  }

  beside(rows: Rows, { groups, factors }: Capacity): CpuRows {
    return new CpuRows(new Sweeper(createStore(rows, { capacity: { groups, factors }, threads: 1 }), 0));
  }

  release(): void {
    releaseStore(this.sweeper.store);
  }
}

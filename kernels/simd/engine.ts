/** The engine contract in float64 WebAssembly SIMD. */
import { TILE } from '../constants.js';
import { roundUp } from '../engine.js';
import type { Engine, Marks, Mixture, RowBlock, Sums } from '../engine.js';
import { allocate } from './store.js';
import { claimStripes, stripeRows } from './stripes.js';
import type { Helpers } from './stripes.js';

import type { Sweep, Sweeper } from './sweeper.js';
import { savedLines } from './workspace.js';

export interface SimdOptions {
  /** Replaces the store's weights and labels. Such an engine works on its own thread alone. */
  readonly marks?: Marks;
  readonly helpers?: Helpers | undefined;
  readonly onDispose?: () => void;
}

function addTo(sums: Float64Array, source: Float64Array, at: number): void {
  for (let k = 0; k < sums.length; k++) sums[k] += source[at + k];
}

export class SimdEngine implements Engine {
  readonly precision = 'float64';
  readonly followUps = 12;
  private readonly marks: Marks;
  private readonly helpers: Helpers | undefined;
  private regressionWeights: Float64Array = new Float64Array();
  private partials: Float64Array = new Float64Array();

  constructor(
    readonly sweeper: Sweeper,
    private readonly options: SimdOptions = {},
  ) {
    this.marks = options.marks ?? sweeper.store;
    this.helpers = options.marks ? undefined : options.helpers;
  }

  pass(mixture: Mixture, sums: Sums): Promise<void> {
    if (mixture.response !== 'none') {
      const length = roundUp(this.sweeper.store.rows, TILE) * savedLines(mixture);
      this.regressionWeights = this.atLeast(this.regressionWeights, length);
    }
    return this.reduce('pass', mixture, undefined, sums.values);
  }

  product(mixture: Mixture, directions: Float64Array, out: Float64Array): Promise<void> {
    return this.reduce('product', mixture, directions, out);
  }

  gram(mixture: Mixture, out: Float64Array): Promise<void> {
    return this.reduce('gram', mixture, undefined, out);
  }

  rows(mixture: Mixture, visit: (block: RowBlock) => void): Promise<void> {
    this.sweeper.visitRows(mixture, this.marks, visit);
    return Promise.resolve();
  }

  dispose(): void {
    this.options.onDispose?.();
  }

  private atLeast(values: Float64Array, length: number): Float64Array {
    if (values.length >= length) return values;
    return new Float64Array(allocate(8 * length, this.helpers !== undefined));
  }

  private async reduce(
    kind: Sweep['kind'],
    mixture: Mixture,
    directions: Float64Array | undefined,
    out: Float64Array,
  ): Promise<void> {
    const { sweeper, helpers, marks } = this;
    const { rows, width } = sweeper.store;
    const { length } = out;
    const sweep = { kind, mixture, directions, regressionWeights: this.regressionWeights };
    const step = stripeRows(rows, width, length);
    if (step >= rows) return sweeper.reduce(sweep, marks, 0, rows, out);

    const stripes = Math.ceil(rows / step);
    const partials = (this.partials = this.atLeast(this.partials, (helpers ? stripes : 1) * length));
    if (helpers) {
      const counters = new Int32Array(allocate(8, true));
      const job = { sweep, stripeRows: step, partials, length, counters };
      const finished = helpers.share(job);
      if (!claimStripes(sweeper, job)) await finished;
    }
    out.fill(0);
    for (let stripe = 0; stripe < stripes; stripe++) {
      const offset = helpers ? stripe * length : 0;
      const end = Math.min(rows, (stripe + 1) * step);
      if (!helpers) sweeper.reduce(sweep, marks, stripe * step, end, partials.subarray(0, length));
      addTo(out, partials, offset);
    }
  }
}

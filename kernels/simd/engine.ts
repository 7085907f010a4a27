/** The engine contract in float64 WebAssembly SIMD. */
import { TILE } from '../constants.js';
import { roundUp } from '../engine.js';
import type { Engine, WeightsAndLabels, Mixture, RowBlock, Shortcuts, Sums } from '../engine.js';
import { allocate } from './store.js';
import { claimStripes, stripeRows } from './stripes.js';
import type { Helpers, StripedSweep } from './stripes.js';
import { formIn } from './sweeper.js';
import type { Sweep, Sweeper } from './sweeper.js';
import { savedLines } from './workspace.js';

export interface SimdOptions {
  /** Replaces the store's weights and labels. Such an engine works on its own thread alone. */
  readonly weightsAndLabels?: WeightsAndLabels;
  readonly helpers?: Helpers | undefined;
  readonly onDispose?: () => void;
}

function addTo(sums: Float64Array, source: Float64Array, at: number): void {
  for (let k = 0; k < sums.length; k++) sums[k] += source[at + k];
}

/** The per-row values that other threads compute at a time, while this one hands on the round before. */
const ROUND_VALUES = 2 ** 17;
/**
 * Per-row values are computed on one thread if there are fewer cells than this, since passing them between threads
 * would take longer.
 */
const LEAST_SHARED_CELLS = 2 ** 20;

export class SimdEngine implements Engine {
  readonly precision = 'float64';
  readonly followUps = 12;
  readonly screens = true;
  private readonly weightsAndLabels: WeightsAndLabels;
  private readonly helpers: Helpers | undefined;
  private regressionWeights: Float64Array = new Float64Array();
  private considered: Uint8Array = new Uint8Array();
  private partials: Float64Array = new Float64Array();
  /** The helpers' copy of the latest mixture. */
  private values: Float64Array = new Float64Array();

  constructor(
    readonly sweeper: Sweeper,
    private readonly options: SimdOptions = {},
  ) {
    this.weightsAndLabels = options.weightsAndLabels ?? sweeper.store;
    this.helpers = options.weightsAndLabels ? undefined : options.helpers;
  }

  async pass(mixture: Mixture, sums: Sums, shortcuts: Shortcuts = {}): Promise<void> {
    const rows = roundUp(this.sweeper.store.rows, TILE);
    if (mixture.response !== 'none')
      this.regressionWeights = this.atLeast(this.regressionWeights, rows * savedLines(mixture));
    const bytes = (rows * mixture.groups) / 8;
    if (this.considered.length < bytes)
      this.considered = new Uint8Array(allocate(bytes, this.helpers !== undefined));
    const sweep = this.sweepOf('pass', mixture, shortcuts);
    await this.reduce(sweep, sums.values);
    this.sweeper.finish(sweep, sums.values);
  }

  product(mixture: Mixture, directions: Float64Array, out: Float64Array): Promise<void> {
    return this.reduce(this.sweepOf('product', mixture, {}, directions), out);
  }

  gram(mixture: Mixture, out: Float64Array): Promise<void> {
    return this.reduce(this.sweepOf('gram', mixture), out);
  }

  async rows(mixture: Mixture, visit: (block: RowBlock) => void): Promise<void> {
    const { sweeper, helpers } = this;
    const { rows, width, threads } = sweeper.store;
    if (!helpers || rows * width < LEAST_SHARED_CELLS)
      return sweeper.visitRows(mixture, this.weightsAndLabels, visit);
    const sweep = this.sweepOf('rows', mixture);
    const length = sweeper.blockLength(mixture);
    const tiles = Math.max(threads, Math.floor(ROUND_VALUES / length));
    const buffer = (this.partials = this.atLeast(this.partials, 2 * tiles * length));
    const [halves, step] = [[buffer, buffer.subarray(tiles * length)], tiles * TILE];
    const blocks = halves.map((half) =>
      Array.from({ length: tiles }, (_, tile) => sweeper.blockIn(half.subarray(tile * length))),
    );
    const begin = (round: number): (() => Promise<void>) => {
      const range = { start: round * step, end: Math.min(rows, (round + 1) * step), stripeRows: TILE };
      return this.share(helpers, { sweep, ...range, partials: halves[round % 2], length });
    };
    await begin(0)();
    for (let round = 0; round * step < rows; round++) {
      const finish = (round + 1) * step < rows ? begin(round + 1) : undefined;
      try {
        for (let tile = 0, start = round * step; tile < tiles && start < rows; tile++, start += TILE)
          visit(Object.assign(blocks[round % 2][tile], { start, count: Math.min(TILE, rows - start) }));
      } finally {
        await finish?.();
      }
    }
  }

  dispose(): void {
    this.options.onDispose?.();
  }

  private atLeast(values: Float64Array, length: number): Float64Array {
    if (values.length >= length) return values;
    return new Float64Array(allocate(8 * length, this.helpers !== undefined));
  }

  private sweepOf(
    kind: Sweep['kind'],
    mixture: Mixture,
    shortcuts: Shortcuts = {},
    directions?: Float64Array,
  ): Sweep {
    const { regressionWeights, considered } = this;
    const sweep: Sweep = {
      kind,
      regressionWeights,
      considered,
      directions,
      shortcuts,
      form: mixture,
      values: mixture.values,
    };
    if (!this.helpers) return sweep;
    this.values = this.atLeast(this.values, mixture.values.length);
    this.values.set(mixture.values);
    sweep.form = formIn(mixture);
    sweep.values = this.values.subarray(0, mixture.values.length);
    return sweep;
  }

  /** Sets the helpers to work. The result joins in, and waits until all stripes are done. */
  private share(helpers: Helpers, stripes: Omit<StripedSweep, 'counters'>): () => Promise<void> {
    const job = { ...stripes, counters: new Int32Array(allocate(8, true)) };
    const finished = helpers.share(job);
    return () => (claimStripes(this.sweeper, job) ? Promise.resolve() : finished);
  }

  private async reduce(sweep: Sweep, out: Float64Array): Promise<void> {
    const { sweeper, helpers, weightsAndLabels } = this;
    const { rows } = sweeper.store;
    const { length } = out;
    const step = stripeRows(rows, sweep.form, length);
    if (step >= rows) return sweeper.reduce(sweep, weightsAndLabels, 0, rows, out);

    const stripes = Math.ceil(rows / step);
    const partials = (this.partials = this.atLeast(this.partials, (helpers ? stripes : 1) * length));
    if (helpers)
      await this.share(helpers, { sweep, start: 0, end: rows, stripeRows: step, partials, length })();
    out.fill(0);
    for (let stripe = 0; stripe < stripes; stripe++) {
      const offset = helpers ? stripe * length : 0;
      const end = Math.min(rows, (stripe + 1) * step);
      if (!helpers) sweeper.reduce(sweep, weightsAndLabels, stripe * step, end, partials.subarray(0, length));
      addTo(out, partials, offset);
    }
  }
}

/** Runs the kernels over a range of rows, on one thread. */
import { NEGLIGIBLE, TILE } from '../constants.js';
import { RESPONSE_ROLES, driftOf } from '../engine.js';
import type { Form, WeightsAndLabels, Mixture, RowBlock, Shortcuts } from '../engine.js';
import { instantiate } from './module.js';
import type { Kernels } from './module.js';
import { frameAddress, largestShape, rowBytes, rowsAddress } from './store.js';
import type { Store } from './store.js';
import { layOut, savedLines } from './workspace.js';

/** Fills `target` from a file, starting at a byte position. */
export type ReadFile = (descriptor: number, target: Float64Array, position: number) => void;

/** One sweep over the rows. Where threads share it, its arrays are shared and not copied. */
export interface Sweep {
  /** `rows` reduces nothing: its result is the per-row values of one tile. */
  kind: 'pass' | 'product' | 'gram' | 'rows';
  form: Form;
  /** The mixture's. */
  values: Float64Array;
  directions: Float64Array | undefined;
  /** [tiles, savedLines, TILE] the weights that a pass writes, and that `product` and `gram` read. */
  regressionWeights: Float64Array;
  /** [tiles, G, TILE] bits: the pairs that are not negligible, which a pass writes and a screened one reads. */
  considered: Uint8Array;
  shortcuts: Shortcuts;
}

export interface SweeperHooks {
  readonly readFile?: ReadFile | undefined;
  /** Called after each run of rows. */
  readonly onRows?: (() => void) | undefined;
}

interface Heap {
  readonly kernels: Kernels & WebAssembly.Exports;
  readonly values: Float64Array;
  readonly bytes: Uint8Array;
  /** Whose mixture this thread's workspace holds. */
  loaded?: Pick<Sweep, 'kind'>;
}

const SETTINGS = [
  'groups',
  'factors',
  'width',
  'covariates',
  'firstIndicator',
  'indicators',
  'dimension',
  'heavyTails',
  'incomplete',
  'rounded',
] as const;

const sameForm = (a: Form, b: Form): boolean =>
  a === b || (a.response === b.response && SETTINGS.every((name) => a[name] === b[name]));

/** A mixture without its arrays. */
export const formIn = (mixture: Form): Form =>
  Object.fromEntries(
    [...SETTINGS, 'response' as const].map((name) => [name, mixture[name]]),
  ) as unknown as Form;

export class Sweeper {
  private readonly heaps: Heap[];
  private form: Form | undefined;
  private at: ReturnType<typeof layOut>;

  constructor(
    readonly store: Store,
    private readonly thread: number,
    private readonly hooks: SweeperHooks = {},
  ) {
    this.at = layOut(largestShape(store), thread * store.workspaceLength);
    this.heaps = store.heaps.map((memory) => ({
      kernels: instantiate(store.compiled.module, memory),
      values: new Float64Array(memory.buffer),
      bytes: new Uint8Array(memory.buffer),
    }));
  }

  /** Writes the sums over rows start … end − 1 to `out`. `start` is a multiple of TILE. */
  reduce(
    sweep: Sweep,
    weightsAndLabels: WeightsAndLabels,
    start: number,
    end: number,
    out: Float64Array,
  ): void {
    const { heapRows } = this.store;
    this.configure(sweep.form);
    const { totals, scores, curvature } = this.at;
    const result = sweep.kind === 'pass' ? totals : sweep.kind === 'rows' ? scores : curvature;
    for (let first = start; first < end;) {
      const index = Math.floor(first / heapRows);
      const last = Math.min(end, (index + 1) * heapRows);
      const heap = this.heaps[index];
      if (heap.loaded !== sweep) this.load(heap, sweep);
      // The sums carry on from heap to heap, so that they are added in the same order as in one.
      if (first === start) heap.values.fill(0, result, result + out.length);
      else heap.values.set(out, result);
      for (let row = first; row < last; row += TILE) {
        this.reduceTile(heap, sweep, weightsAndLabels, row, Math.min(TILE, last - row));
      }
      out.set(heap.values.subarray(result, result + out.length));
      first = last;
    }
    this.hooks.onRows?.();
  }

  /** Completes a pass's sums, once those of all rows are added up. */
  finish(sweep: Sweep, sums: Float64Array): void {
    const [heap] = this.heaps;
    this.configure(sweep.form);
    if (heap.loaded !== sweep) this.load(heap, sweep);
    heap.values.set(sums, this.at.totals);
    heap.kernels.finishMoments();
    sums.set(heap.values.subarray(this.at.totals, this.at.totals + sums.length));
  }

  visitRows(mixture: Mixture, weightsAndLabels: WeightsAndLabels, visit: (block: RowBlock) => void): void {
    const { rows, heapRows } = this.store;
    this.configure(mixture);
    this.heaps.forEach((heap, index) => {
      this.load(heap, { kind: 'rows', form: mixture, values: mixture.values, directions: undefined });
      const block = this.blockIn(heap.values.subarray(this.at.scores));
      const end = Math.min(rows, (index + 1) * heapRows);
      for (let start = index * heapRows; start < end; start += TILE) {
        const count = Math.min(TILE, end - start);
        this.mark(heap, weightsAndLabels, start, count);
        heap.kernels.expect(this.locate(heap, start, count), count);
        visit(Object.assign(block, { start, count }));
      }
    });
  }

  /** The length of a `rows` sweep's result. */
  blockLength(form: Form): number {
    this.configure(form);
    return this.at.ratios - this.at.scores;
  }

  /** The parts of that result. */
  blockIn(values: Float64Array): RowBlock {
    const { at } = this;
    const view = (offset: number): Float64Array => values.subarray(offset - at.scores);
    return {
      start: 0,
      count: 0,
      stride: TILE,
      logDensity: view(at.logDensity),
      responsibilities: view(at.responsibilities),
      distances: view(at.distances),
      predictions: view(at.predictions),
      residuals: view(at.residuals),
      scores: view(at.scores),
      logJoints: view(at.logJoints),
      responseDistances: view(at.responseDistances),
      rowTerms: view(at.rowTerms),
      completedScores: view(at.completedScores),
      residualRatios: view(at.residualRatios),
    };
  }

  /** A view of one row, valid until the next call. */
  row(index: number): Float64Array {
    const { width, heapRows } = this.store;
    const heap = this.heaps[Math.floor(index / heapRows)];
    const start = this.locate(heap, index, 1) / 8;
    return heap.values.subarray(start, start + width);
  }

  private reduceTile(
    heap: Heap,
    sweep: Sweep,
    weightsAndLabels: WeightsAndLabels,
    row: number,
    count: number,
  ): void {
    const { at } = this;
    const { kernels, values, bytes } = heap;
    const { form, considered } = sweep;
    const { screened = false, negligible = 0 } = sweep.shortcuts;
    const lines = savedLines(form);
    const tile = this.locate(heap, row, count);
    if (sweep.kind === 'pass' || sweep.kind === 'rows') this.mark(heap, weightsAndLabels, row, count);
    if (sweep.kind === 'rows') return kernels.expect(tile, count);
    if (sweep.kind === 'pass') {
      const [first, pairs] = [(row * form.groups) / 8, (TILE * form.groups) / 8];
      if (screened) bytes.set(considered.subarray(first, first + pairs), 8 * at.considered);
      kernels.pass(
        tile,
        count,
        screened,
        negligible,
        Math.max(NEGLIGIBLE, Math.log(negligible)) - driftOf(form),
      );
      if (!screened) considered.set(bytes.subarray(8 * at.considered, 8 * at.considered + pairs), first);
      if (form.response === 'none') return;
      const written = values.subarray(at.regressionWeights, at.regressionWeights + lines * TILE);
      sweep.regressionWeights.set(written, row * lines);
      return;
    }
    const saved = sweep.regressionWeights.subarray(row * lines, (row + TILE) * lines);
    values.set(saved, at.regressionWeights);
    if (sweep.kind === 'gram') kernels.gram(tile, count, 8 * at.curvature);
    else kernels.product(tile, count, 8 * at.directions, 8 * at.curvature);
  }

  /** The byte address of a tile in float64, after reading it from a file or widening it if need be. */
  private locate({ values, kernels }: Heap, row: number, count: number): number {
    const { store } = this;
    const { file, width, cellBytes, heapRows } = store;
    const { staging } = this.at;
    if (file === undefined) {
      const address = rowsAddress(store) + (row % heapRows) * rowBytes(store);
      if (cellBytes === 8) return address;
      kernels.widenRows(8 * staging, address, count, width, cellBytes, frameAddress(store));
    } else if (!this.hooks.readFile) throw new Error('A store in a file needs a reader.');
    else this.hooks.readFile(file, values.subarray(staging, staging + count * width), 8 * row * width);
    return 8 * staging;
  }

  private mark({ values }: Heap, { weights, labels }: WeightsAndLabels, row: number, count: number): void {
    const { rowWeights, rowLabels } = this.at;
    for (let i = 0; i < count; i++) {
      values[rowWeights + i] = weights ? weights[row + i] : 1;
      values[rowLabels + i] = labels ? labels[row + i] : -1;
    }
    // The kernels take rows in pairs, so an odd tile ends with a row that counts for nothing.
    if (count % 2 === 1) {
      values[rowWeights + count] = 0;
      values[rowLabels + count] = -1;
    }
  }

  private load(heap: Heap, sweep: Pick<Sweep, 'kind' | 'form' | 'values' | 'directions'>): void {
    const { kind, form, values, directions } = sweep;
    const { constant, mean, precision } = this.at;
    heap.loaded = sweep;
    if (directions) heap.values.set(directions, this.at.directions);
    // The regression's sums over complete rows need only the means.
    if ((kind === 'product' || kind === 'gram') && !form.incomplete)
      return heap.values.set(values.subarray(mean - constant, precision - constant), mean);
    heap.values.set(values, constant);
    heap.kernels.prepare();
  }

  private configure(form: Form): void {
    if (this.form && sameForm(form, this.form)) return;
    const { capacity, workspaceLength } = this.store;
    const { width, incomplete } = this.store;
    const tooLarge = form.groups > capacity.groups || form.factors > capacity.factors;
    if (tooLarge || form.width !== width || form.incomplete !== incomplete) {
      throw new RangeError('The mixture does not fit the shape that the engine was opened for.');
    }
    this.form = form;
    this.at = layOut(form, this.thread * workspaceLength);
    const settings = [
      ...SETTINGS.map((name) => [name, Number(form[name])] as const),
      ['response', RESPONSE_ROLES.indexOf(form.response)] as const,
      ...Object.entries(this.at).map(([name, offset]) => [name, 8 * offset] as const),
    ];
    for (const { kernels } of this.heaps) {
      for (const [name, value] of settings) {
        const global = kernels[name];
        if (global instanceof WebAssembly.Global) global.value = value;
      }
    }
  }
}

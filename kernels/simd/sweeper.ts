/** Runs the kernels over a range of rows, on one thread. */
import { TILE } from '../constants.js';
import type { Form, Marks, Mixture, RowBlock } from '../engine.js';
import { instantiate } from './module.js';
import type { Kernels } from './module.js';
import { largestShape } from './store.js';
import type { Store } from './store.js';
import { layOut, savedLines } from './workspace.js';

/** Fills `target` from a file, starting at a byte position. */
export type ReadFile = (descriptor: number, target: Float64Array, position: number) => void;

/** One reduction over the rows. */
export interface Sweep {
  kind: 'pass' | 'product' | 'gram';
  mixture: Mixture;
  directions: Float64Array | undefined;
  /** [tiles, savedLines, TILE] the weights that a pass writes and the other two read. */
  regressionWeights: Float64Array;
}

interface Heap {
  readonly kernels: Kernels & WebAssembly.Exports;
  readonly values: Float64Array;
}

const ROLES = ['none', 'joint', 'separate'];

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

export class Sweeper {
  private readonly heaps: Heap[];
  private form: Form | undefined;
  private at: ReturnType<typeof layOut>;

  constructor(
    readonly store: Store,
    private readonly thread: number,
    private readonly readFile?: ReadFile,
  ) {
    this.at = layOut(largestShape(store), thread * store.workspaceLength);
    this.heaps = store.heaps.map((memory) => ({
      kernels: instantiate(store.compiled.module, memory),
      values: new Float64Array(memory.buffer),
    }));
  }

  /** Writes the sums over rows start … end − 1 to `out`. `start` is a multiple of TILE. */
  reduce(sweep: Sweep, marks: Marks, start: number, end: number, out: Float64Array): void {
    const { heapRows } = this.store;
    this.configure(sweep.mixture);
    const result = sweep.kind === 'pass' ? this.at.totals : this.at.curvature;
    for (let first = start; first < end;) {
      const index = Math.floor(first / heapRows);
      const last = Math.min(end, (index + 1) * heapRows);
      const heap = this.heaps[index];
      this.load(heap, sweep.mixture, sweep.kind === 'pass' || sweep.mixture.incomplete);
      if (sweep.directions) heap.values.set(sweep.directions, this.at.directions);
      // The sums carry on from heap to heap, so that they are added in the same order as in one.
      if (first === start) heap.values.fill(0, result, result + out.length);
      else heap.values.set(out, result);
      for (let row = first; row < last; row += TILE) {
        this.reduceTile(heap, sweep, marks, row, Math.min(TILE, last - row));
      }
      out.set(heap.values.subarray(result, result + out.length));
      first = last;
    }
  }

  visitRows(mixture: Mixture, marks: Marks, visit: (block: RowBlock) => void): void {
    const { rows, heapRows } = this.store;
    this.configure(mixture);
    this.heaps.forEach((heap, index) => {
      this.load(heap, mixture, true);
      const view = (offset: number): Float64Array => heap.values.subarray(offset);
      const block = {
        stride: TILE,
        logDensity: view(this.at.logDensity),
        responsibilities: view(this.at.responsibilities),
        distances: view(this.at.distances),
        predictions: view(this.at.predictions),
        residuals: view(this.at.residuals),
        scores: view(this.at.scores),
        logJoints: view(this.at.logJoints),
        responseDistances: view(this.at.responseDistances),
        rowTerms: view(this.at.rowTerms),
        completedScores: view(this.at.completedScores),
        residualRatios: view(this.at.residualRatios),
      };
      const end = Math.min(rows, (index + 1) * heapRows);
      for (let start = index * heapRows; start < end; start += TILE) {
        const count = Math.min(TILE, end - start);
        this.mark(heap, marks, start, count);
        heap.kernels.expect(this.locate(heap, start, count), count);
        visit({ ...block, start, count });
      }
    });
  }

  /** A view of one row, valid until the next call. */
  row(index: number): Float64Array {
    const { width, heapRows } = this.store;
    const heap = this.heaps[Math.floor(index / heapRows)];
    const start = this.locate(heap, index, 1) / 8;
    return heap.values.subarray(start, start + width);
  }

  private reduceTile(heap: Heap, sweep: Sweep, marks: Marks, row: number, count: number): void {
    const { at } = this;
    const { kernels, values } = heap;
    const { response } = sweep.mixture;
    const lines = savedLines(sweep.mixture);
    const tile = this.locate(heap, row, count);
    if (sweep.kind === 'pass') {
      this.mark(heap, marks, row, count);
      kernels.pass(tile, count);
      if (response === 'none') return;
      const written = values.subarray(at.regressionWeights, at.regressionWeights + lines * TILE);
      sweep.regressionWeights.set(written, row * lines);
      return;
    }
    const saved = sweep.regressionWeights.subarray(row * lines, (row + TILE) * lines);
    values.set(saved, at.regressionWeights);
    if (sweep.kind === 'gram') kernels.gram(tile, count, 8 * at.curvature);
    else kernels.product(tile, count, 8 * at.directions, 8 * at.curvature);
  }

  /** The byte address of a tile, after reading it if it lies in a file. */
  private locate({ values }: Heap, row: number, count: number): number {
    const { file, width, threads, workspaceLength, heapRows } = this.store;
    if (file === undefined) return 8 * (threads * workspaceLength + (row % heapRows) * width);
    if (!this.readFile) throw new Error('A store in a file needs a reader.');
    const { staging } = this.at;
    this.readFile(file, values.subarray(staging, staging + count * width), 8 * row * width);
    return 8 * staging;
  }

  private mark({ values }: Heap, { weights, labels }: Marks, row: number, count: number): void {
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

  private load(heap: Heap, mixture: Mixture, forExpectation: boolean): void {
    if (!forExpectation) return heap.values.set(mixture.mean, this.at.mean);
    heap.values.set(mixture.values, this.at.constant);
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
      ['response', ROLES.indexOf(form.response)] as const,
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

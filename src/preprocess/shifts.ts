/** The batches' shifts, in x = μ_group + Σ shift_level + error. Those of one batch column average 0 over the rows. */
import { levelWeights } from '../data/categorical.js';
import type { Categorical } from '../data/categorical.js';
import { columnsOf } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import { robustFrame } from '../data/profile.js';
import type { Batch } from '../model/saved/format.js';
import { range } from '../numerics/dense.js';
import { add, zeros } from '../numerics/matrix.js';
import type { Matrix, Vector } from '../numerics/matrix.js';
import { Random } from '../numerics/random.js';
import { membersOf } from '../starts/clustering.js';
import { CLIP } from '../tuning.js';
import { ALIGNED_ROWS, alignment } from './alignment.js';

/** Backfitting is slow only where the groups and the batches nearly coincide, and there the start is the better guide. */
const SWEEPS = 30;
/** A row counts in each group that has at least this share of it. */
const LEAST_SHARE = 0.01;

/** The rows of one group that have the same level in every batch column. */
interface Cell {
  /** The group, then the levels. */
  readonly codes: number[];
  /** For each column: the weight of its observed values, and their weighted sum. */
  readonly weights: Vector;
  readonly sums: Vector;
}

export class BatchShifts {
  /** [batch columns][levels][columns] */
  private readonly shifts: Matrix[];
  private readonly shares: number[][];
  private readonly row: Vector;
  private readonly cells = new Map<string, Cell>();

  /** `columns` are those of `data` that are shifted. */
  constructor(
    private readonly data: Dataset,
    private readonly columns: Int32Array,
    private readonly batches: Categorical[],
  ) {
    this.shifts = batches.map(({ levels }) => zeros(levels.length, columns.length));
    this.shares = batches.map((batch) => {
      const totals = levelWeights(batch, data.weights);
      const size = totals.reduce((sum, weight) => sum + weight);
      return totals.map((weight) => weight / size);
    });
    this.row = new Float64Array(columnsOf(data));
  }

  get saved(): Batch[] {
    return this.batches.map(({ name, levels }, b) => ({
      name,
      levels,
      shares: this.shares[b],
      shifts: this.shifts[b].map((shift) => Array.from(shift, (value) => value + 0)),
    }));
  }

  /** Aligns the levels in turn, from the largest, in robust standard units. */
  start(seed: number): void {
    const { data, columns } = this;
    const { centre, scale } = robustFrame(data);
    const random = new Random(seed, 'batches');
    const some = <Item>(items: ArrayLike<Item>, most: number): Item[] =>
      Array.from(random.subset(items.length, most), (at) => items[at]);
    const standardized = (row: number): Vector => {
      const values = this.valuesOf(row);
      this.batches.forEach(({ codes }, b) => codes[row] >= 0 && add(values, -1, this.shifts[b][codes[row]]));
      return values.map((value, at) => (value - centre[columns[at]]) / scale[columns[at]] || 0);
    };
    this.batches.forEach(({ codes, levels }, b) => {
      const members = membersOf(codes, levels.length).map((rows) =>
        rows.filter((row) => data.weights?.[row] !== 0),
      );
      const aligned: Vector[] = [];
      for (const level of range(levels.length).sort((k, l) => members[l].length - members[k].length)) {
        const own = some(members[level], aligned.length > 0 ? ALIGNED_ROWS.own : ALIGNED_ROWS.others).map(
          (row) => standardized(row).map((value) => Math.max(-(CLIP ** 2), Math.min(CLIP ** 2, value))),
        );
        if (aligned.length > 0) {
          const shift = alignment(own, some(aligned, ALIGNED_ROWS.others), random);
          for (const row of own) add(row, -1, shift);
          this.shifts[b][level].set(shift.map((value, at) => value * scale[columns[at]]));
        }
        aligned.push(...own);
      }
    });
    this.centre([]);
  }

  /** Takes up a row's responsibilities, which begin at `at`, and its tail weight. */
  observe(row: number, responsibilities: Vector, at: number, groups: number, tailWeight: number): void {
    const values = this.valuesOf(row);
    for (let g = 0; g < groups; g++) {
      if (responsibilities[at + g] < LEAST_SHARE) continue;
      const weight = responsibilities[at + g] * tailWeight * (this.data.weights?.[row] ?? 1);
      const codes = [g, ...this.batches.map((batch) => batch.codes[row])];
      const [weights, sums] = [0, 1].map(
        () => new Float64Array(this.cells.has(codes.join()) ? 0 : values.length),
      );
      const cell = this.cells.get(codes.join()) ?? { codes, weights, sums };
      this.cells.set(codes.join(), cell);
      for (let j = 0; j < values.length; j++) {
        if (Number.isNaN(values[j])) continue;
        cell.weights[j] += weight;
        cell.sums[j] += weight * values[j];
      }
    }
  }

  /** Weighted least squares for the shifts and the groups' `means` together, from the rows observed since the last call. */
  update(means: Matrix): void {
    const effects = [means, ...this.shifts];
    for (let sweep = 0; sweep < SWEEPS; sweep++)
      effects.forEach((own, term) => {
        const [weights, residuals] = [0, 1].map(() => zeros(own.length, this.columns.length));
        for (const { codes, sums, weights: observed } of this.cells.values()) {
          if (codes[term] < 0) continue;
          const residual = residuals[codes[term]];
          add(weights[codes[term]], 1, observed);
          add(residual, 1, sums);
          codes.forEach((code, other) => {
            for (let j = 0; code >= 0 && j < residual.length; j++)
              residual[j] -= observed[j] * effects[other][code][j];
          });
        }
        own.forEach((effect, code) =>
          add(
            effect,
            1,
            residuals[code].map((sum, j) => sum / weights[code][j] || 0),
          ),
        );
      });
    this.cells.clear();
    this.centre(means);
  }

  private centre(means: Matrix): void {
    this.shifts.forEach((shifts, b) => {
      const mean = new Float64Array(this.columns.length);
      shifts.forEach((shift, level) => add(mean, this.shares[b][level], shift));
      for (const shift of shifts) add(shift, -1, mean);
      for (const own of means) add(own, 1, mean);
    });
  }

  private valuesOf(row: number): Vector {
    this.data.read(row, 1, this.row);
    return new Float64Array(this.columns.length).map((_, at) => this.row[this.columns[at]]);
  }
}

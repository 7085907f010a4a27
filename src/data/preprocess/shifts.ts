/** The batches' shifts, in x = μ_group + Σ shift_level + error. Those of one batch column average 0 over the rows. */
import { levelWeights } from '../categorical.js';
import type { Categorical } from '../categorical.js';
import { columnsOf } from '../dataset.js';
import type { Dataset } from '../dataset.js';
import { repeatedRows, robustFrame } from '../profile.js';
import { rowSampler } from '../../model/draw.js';
import type { Batch, Preprocessing, SavedModel } from '../../model/saved/format.js';
import { columnsFor } from '../../model/variables.js';
import { range } from '../../model/numerics/dense.js';
import { add, zeros } from '../../model/numerics/matrix.js';
import type { Matrix, Vector } from '../../model/numerics/matrix.js';
import { Random } from '../../model/numerics/random.js';
import { CLIP } from '../../tuning.js';
import { ALIGNED_ROWS, alignment } from './alignment.js';
import { positionsIn } from './scale.js';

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
  private readonly columns: Int32Array;
  private readonly row: Vector;
  private readonly cells = new Map<string, Cell>();

  /**
   * `names` are the columns that are shifted. `known` are the first levels of each batch column, from an earlier fit:
   * their shifts are held, and so are the groups' means.
   */
  constructor(
    private readonly data: Dataset,
    private readonly names: string[],
    private readonly batches: Categorical[],
    private readonly known: Batch[] = [],
  ) {
    this.columns = positionsIn(data.names, names);
    this.shifts = batches.map(({ levels }) => zeros(levels.length, names.length));
    known.forEach(({ shifts }, b) => shifts.forEach((shift, level) => this.shifts[b][level].set(shift)));
    this.shares = batches.map((batch, b) => {
      const totals = levelWeights(batch, data.weights);
      const size = totals.reduce((sum, weight) => sum + weight);
      // An earlier fit's rows count as much as these, so that a level that is absent here keeps a share.
      const earlier = known.at(b)?.shares;
      return totals.map((weight, level) =>
        earlier ? (weight / size + (earlier.at(level) ?? 0)) / 2 : weight / size,
      );
    });
    this.row = new Float64Array(columnsOf(data));
  }

  get saved(): NonNullable<Preprocessing['adjust']> {
    const batches = this.batches.map(({ name, levels }, b) => ({
      name,
      levels,
      shares: this.shares[b],
      shifts: this.shifts[b].map((shift) => Array.from(shift, (value) => value + 0)),
    }));
    return { columns: this.names, batches };
  }

  /** Aligns the levels in turn, from the largest, in robust standard units. The rows of an earlier `model` come first. */
  start(seed: number, model?: SavedModel): void {
    const { data, columns } = this;
    const { centre, scale } = robustFrame(data);
    const random = new Random(seed, 'batches');
    const standardized = (values: Vector): Vector =>
      values.map((value, at) =>
        Math.max(-(CLIP ** 2), Math.min(CLIP ** 2, (value - centre[columns[at]]) / scale[columns[at]] || 0)),
      );
    const lessShifts = (row: number): Vector => {
      const values = this.valuesOf(row);
      this.batches.forEach(({ codes }, b) => codes[row] >= 0 && add(values, -1, this.shifts[b][codes[row]]));
      return values;
    };
    this.batches.forEach(({ codes, levels }, b) => {
      const aligned = model ? this.drawnFrom(model, random).map(standardized) : [];
      const free = range(levels.length).filter((level) => !this.isKnown(b, level));
      for (const level of free.sort((k, l) => this.shares[b][l] - this.shares[b][k])) {
        const weights = Float64Array.from(codes, (code, row) =>
          code === level ? (data.weights?.[row] ?? 1) : 0,
        );
        const count = aligned.length > 0 ? ALIGNED_ROWS.own : ALIGNED_ROWS.others;
        const own = Array.from(repeatedRows({ rows: data.rows, weights }, count, random), lessShifts).map(
          standardized,
        );
        if (aligned.length > 0) {
          const others = Array.from(random.subset(aligned.length, ALIGNED_ROWS.others), (at) => aligned[at]);
          const shift = alignment(own, others, random);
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
        own.forEach((effect, code) => {
          const isHeld = term === 0 ? this.known.length > 0 : this.isKnown(term - 1, code);
          if (!isHeld)
            add(
              effect,
              1,
              residuals[code].map((sum, j) => sum / weights[code][j] || 0),
            );
        });
      });
    this.cells.clear();
    this.centre(means);
  }

  private isKnown(b: number, level: number): boolean {
    return level < (this.known.at(b)?.levels.length ?? 0);
  }

  /** A column that the model lacks is missing in them. */
  private drawnFrom(model: SavedModel, random: Random): Vector[] {
    const [draw, row] = [rowSampler(model, random), new Float64Array(columnsFor(model).width)];
    const places = positionsIn(model.covariates, this.names);
    return range(ALIGNED_ROWS.others).map(() => {
      draw(row);
      return Float64Array.from(places, (j) => (j < 0 ? NaN : row[j]));
    });
  }

  private centre(means: Matrix): void {
    if (this.known.length > 0) return;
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

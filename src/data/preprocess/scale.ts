/** Between a dataset's recorded values and a model's scale: a row is normalized, then transformed, then shifted. */
import { recode } from '../categorical.js';
import { badValue, columnsOf, placeOf } from '../dataset.js';
import type { Dataset } from '../dataset.js';
import { withLogExposure } from '../exposure.js';
import { asCategorical, everyColumn } from '../outside.js';
import { CwtfaError } from '../../errors.js';
import type { Preprocessing, SavedModel } from '../../model/saved/format.js';
import { curveFor, spell, transformOf } from '../../model/transforms.js';
import type { Curve } from '../../model/transforms.js';
import { columnsFor, exposureOf } from '../../model/variables.js';
import { zeros } from '../../model/numerics/matrix.js';

/** One batch column's shifts, with the level of each row, or −1 where it has none that is known. */
interface Shifts {
  readonly codes: Int16Array;
  /** [levels][names] */
  readonly byLevel: Float64Array[];
}

export const positionsIn = (names: readonly string[], wanted: readonly string[]): Int32Array => {
  const positions = new Map(names.map((name, j) => [name, j]));
  return Int32Array.from(wanted, (name) => positions.get(name) ?? -1);
};

/** A total takes the values, and a length their squares. Missing cells are taken to have their usual shares. */
export function sizeOfRow(
  { kind, shares }: Pick<NonNullable<Preprocessing['normalize']>, 'kind' | 'shares'>,
  cells: Float64Array,
  sources: Int32Array,
): number {
  const squared = kind === 'unit';
  let [sum, lacking] = [0, 0];
  for (let k = 0; k < sources.length; k++) {
    const value = sources[k] < 0 ? NaN : cells[sources[k]];
    if (value === 0) continue;
    if (Number.isNaN(value)) lacking += shares[k];
    else if (value < 0 && !squared) return -1;
    else sum += squared ? value * value : value;
  }
  const whole = lacking < 1 ? sum / (1 - lacking) : 0;
  return squared ? Math.sqrt(whole) : whole;
}

export function negativeCount(data: Dataset, row: number, cells: Float64Array, sources: Int32Array): never {
  const column = sources.find((j) => cells[j] < 0) ?? 0;
  throw new CwtfaError(
    'invalid-data',
    `${placeOf(data, row, column)} is ${cells[column]}, but a row's total needs values from 0. Set normalize to unit, or leave that column out.`,
  );
}

export class Scale {
  /** The data on the model's scale. A column that they lack is missing in every row. */
  readonly data: Dataset;
  private readonly sources: Int32Array;
  private readonly curves: (Curve | undefined)[];
  /** Of the columns that give a row its size; and for each of `names`, whether it is one. */
  private readonly sized: Int32Array;
  private readonly isSized: boolean[];
  private readonly shifts: Shifts[];
  /** The latest row as it was recorded, and what `normalize` multiplies it by. */
  private readonly cells: Float64Array;
  private factor = 1;
  private row = -1;

  /** `names` are the numeric columns wanted. The response follows them. */
  constructor(
    private readonly preprocessing: Preprocessing,
    private readonly recorded: Dataset,
    private readonly names: readonly string[],
    response = recorded.response,
  ) {
    const { normalize, adjust } = preprocessing;
    const all = [...names, ...(recorded.response === null ? [] : [response ?? ''])];
    this.sources = positionsIn(recorded.names, all);
    if (recorded.response !== null) this.sources[names.length] = recorded.names.length;
    this.curves = all.map((name) => curveFor({ preprocessing }, name));
    this.sized = positionsIn(recorded.names, normalize?.columns ?? []);
    this.isSized = Array.from(positionsIn(normalize?.columns ?? [], names), (at) => at >= 0);
    this.cells = new Float64Array(columnsOf(recorded));
    const shifted = positionsIn(adjust?.columns ?? [], names);
    const columns = adjust ? everyColumn(recorded) : [];
    this.shifts = (adjust?.batches ?? []).flatMap(({ name, levels, shifts }) =>
      columns
        .filter((column) => column.name === name)
        .map((column) => ({
          codes: recode(asCategorical(column, recorded.rows), levels).codes,
          byLevel: shifts.map((own) => Float64Array.from(shifted, (at) => (at < 0 ? 0 : own[at]))),
        })),
    );
    this.data = {
      ...recorded,
      names,
      positions: Array.from(this.sources, (j) => recorded.positions?.[j] ?? j),
      incomplete: recorded.incomplete === true || this.sources.includes(-1),
      read: (start, count, target) => {
        for (let i = 0; i < count; i++) this.write(start + i, target, i * all.length);
      },
    };
  }

  /** A value of column j of `names`, or of the response after them, in the units in which this row was recorded. */
  restore(row: number, j: number, value: number): number {
    this.load(row);
    for (const { codes, byLevel } of this.shifts)
      if (codes[row] >= 0) value += byLevel[codes[row]].at(j) ?? 0;
    const scaled = this.curves[j]?.inverse(value) ?? value;
    if (!this.isSized[j]) return scaled;
    return (this.preprocessing.normalize?.kind === 'total' ? Math.max(0, scaled) : scaled) / this.factor;
  }

  /** For a row: Σ ln T′ over its observed values of these columns, and of the response. */
  logJacobian(modelled: readonly string[]): (row: number) => number {
    const columns = [...positionsIn(this.names, modelled), this.names.length].flatMap((j) => {
      const curve = this.curves.at(j);
      return curve ? { j, logSlope: curve.logSlope, atZero: curve.logSlope(0) } : [];
    });
    return (row) => {
      if (columns.length > 0) this.load(row);
      let sum = 0;
      for (const { j, logSlope, atZero } of columns) {
        const value = this.normalized(j);
        if (!Number.isNaN(value)) sum += value === 0 ? atZero : logSlope(value);
      }
      return sum;
    };
  }

  /**
   * For each of `names` and the response, what a step of 1 in its recorded units becomes on the model's scale: the root mean
   * square of the slope over the rows, since it is the mean variance of the rounding that enters the likelihood.
   */
  stretches(): Float64Array {
    const { recorded, curves } = this;
    const [squares, sizes] = zeros(2, curves.length);
    for (let row = 0; row < recorded.rows; row++) {
      const weight = recorded.weights?.[row] ?? 1;
      this.load(row);
      for (let j = 0; weight > 0 && j < curves.length; j++) {
        const value = this.normalized(j);
        if (Number.isNaN(value)) continue;
        const slope = (this.isSized[j] ? this.factor : 1) * Math.exp(curves[j]?.logSlope(value) ?? 0);
        squares[j] += weight * slope ** 2;
        sizes[j] += weight;
      }
    }
    return squares.map((square, j) => (sizes[j] > 0 ? Math.sqrt(square / sizes[j]) : 1));
  }

  private load(row: number): void {
    if (row === this.row) return;
    const { recorded, cells, sized } = this;
    const { normalize } = this.preprocessing;
    recorded.read((this.row = row), 1, cells);
    if (!normalize) return;
    const size = sizeOfRow(normalize, cells, sized);
    if (size < 0) negativeCount(recorded, row, cells, sized);
    // A row of zeros has no size to scale.
    this.factor = size > 0 && size < Infinity ? normalize.size / size : 1;
  }

  private normalized(j: number): number {
    const value = this.sources[j] < 0 ? NaN : this.cells[this.sources[j]];
    return this.isSized[j] ? value * this.factor : value;
  }

  private write(row: number, target: Float64Array, at: number): void {
    const { curves } = this;
    this.load(row);
    for (let j = 0; j < curves.length; j++) {
      const value = this.normalized(j);
      const curve = curves[j];
      if (curve?.excludes(value)) this.refuse(row, j, curve);
      // Every transform that takes 0 leaves it as it is, and most counts are 0.
      target[at + j] = curve && value !== 0 ? curve.forward(value) : value;
    }
    for (const { codes, byLevel } of this.shifts) {
      if (codes[row] < 0) continue;
      const shift = byLevel[codes[row]];
      for (let j = 0; j < shift.length; j++) target[at + j] -= shift[j];
    }
  }

  private refuse(row: number, j: number, { domain }: Curve): never {
    const { recorded, preprocessing, names } = this;
    const [column, value] = [this.sources[j], this.cells[this.sources[j]]];
    if (!Number.isFinite(value)) throw badValue(recorded, row, column, value);
    const used = spell(transformOf({ preprocessing }, names.at(j) ?? recorded.response) ?? { kind: 'log' });
    const other = value === 0 ? 'log1p, which takes 0' : 'asinh, which takes any value';
    throw new CwtfaError(
      'invalid-data',
      `${placeOf(recorded, row, column)} is ${value}, but the transform ${used} takes only ${domain}. Correct it, or fit that column with ${other}.`,
    );
  }
}

/** `data` have the model's names on their columns. */
export const scaleFor = (model: SavedModel, data: Dataset): Scale =>
  new Scale(
    model.preprocessing ?? {},
    withLogExposure(data, exposureOf(model)),
    columnsFor(model).numeric,
    model.response,
  );

/** The coordinates in which neighbours are found: the covariates on a common scale, or their leading principal components. */
import { createPoints } from '../../kernels/products.js';
import type { Points, Products } from '../../kernels/products.js';
import { columnsOf } from '../data/dataset.js';
import type { Prepared } from '../data/prepare.js';
import { REACH } from '../data/working.js';
import { eigenvectors, range } from '../model/numerics/dense.js';
import { add, addRows, dot, scale, sum, zeros } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';
import type { Random } from '../model/numerics/random.js';
import { fillFromDonors } from './donors.js';
import { COMPONENTS } from './thresholds.js';
import { areCounts, areUnlike, describeColumns } from '../data/screening/counts.js';
import type { Visit } from '../data/screening/counts.js';

/** The components are found from this many values, or these rows if that is more. It bounds the memory. */
const BASIS = { values: 2e6, leastRows: 400 };
/** Spare directions and rounds of subspace iteration, as Halko, Martinsson and Tropp (2011) advise. */
const [SPARE, ROUNDS] = [10, 3];

export interface Coordinates extends Points {
  /** Whether the columns seem to be in different units, and so were standardized. */
  readonly standardized: boolean;
}

/** The covariates of these rows, in the user's units and in their canonical order. With `jitter`, a rounded value is spread over its step and a missing cell stays NaN; without, it takes the column's median. */
function eachRow(prepared: Prepared, rows: Int32Array, jitter: Random | undefined, visit: Visit): void {
  const { data, names, columns, order, frame, variables } = prepared;
  const steps = new Map(Object.entries(variables.rounding ?? {}));
  const rounded = jitter ? range(names.length).filter((k) => steps.has(names[order[k]])) : [];
  const widths = Float64Array.from(rounded, (k) => steps.get(names[order[k]]) ?? 0);
  const [row, cells] = [new Float64Array(names.length), new Float64Array(columnsOf(data))];
  const sources = order.map((j) => columns[j]);
  rows.forEach((index, i) => {
    data.read(index, 1, cells);
    for (let k = 0; k < row.length; k++) row[k] = cells[sources[k]];
    if (prepared.incomplete && !jitter)
      for (let k = 0; k < row.length; k++) if (Number.isNaN(row[k])) row[k] = frame.centre[order[k]];
    for (let k = 0; jitter && k < rounded.length; k++)
      row[rounded[k]] += widths[k] * (jitter.uniform() - 0.5);
    visit(row, i);
  });
}

/** Writes (x − mean) · factor, within what float32 can square. */
function standardize(target: Float32Array, at: number, row: Vector, mean: Vector, factors: Vector): void {
  const reach = REACH.float32;
  for (let j = 0; j < row.length; j++) {
    const value = (row[j] - mean[j]) * factors[j];
    target[at + j] = value > reach ? reach : value < -reach ? -reach : value;
  }
}

/** Scales a row of counts to this total, and takes ln(1 + x). */
function logShares(row: Float64Array, total: number): Float64Array {
  const own = sum(row) || 1;
  for (let j = 0; j < row.length; j++) row[j] = row[j] <= 0 ? 0 : Math.log1p((row[j] * total) / own);
  return row;
}

const pointsOf = (rows: Matrix): Points => {
  const points = createPoints(rows.length, rows[0].length);
  rows.forEach((row, i) => points.values.set(row, i * row.length));
  return points;
};

const matrixFrom = ({ rows, width, values }: Points): Matrix =>
  range(rows).map((i) => new Float64Array(values.subarray(i * width, (i + 1) * width)));

function transposed({ rows, width, values }: Points): Points {
  const out = createPoints(width, rows);
  for (let i = 0; i < rows; i++)
    for (let j = 0; j < width; j++) out.values[j * rows + i] = values[i * width + j];
  return out;
}

/** Gram–Schmidt. A row that the earlier ones explain to float32's precision becomes zero. */
function orthonormal(rows: Matrix): Matrix {
  rows.forEach((row, i) => {
    const before = Math.sqrt(dot(row, row));
    for (const earlier of rows.slice(0, i)) add(row, -dot(row, earlier), earlier);
    const left = Math.sqrt(dot(row, row));
    scale(row, left > 1e-6 * before ? 1 / left : 0);
  });
  return rows;
}

/** The leading principal directions of centred rows, by randomized subspace iteration. */
async function principalAxes(x: Points, products: Products, random: Random): Promise<Points> {
  const columns = transposed(x);
  const count = Math.min(COMPONENTS.count, Math.ceil(x.rows / COMPONENTS.rowsForEach));
  let axes: Matrix = zeros(count + SPARE, x.width).map((row) => row.map(() => random.normal()));
  const project = async (): Promise<Points> => transposed(await products.multiply(x, pointsOf(axes)));
  for (let round = 0; round < ROUNDS; round++) {
    const coordinates = pointsOf(orthonormal(matrixFrom(await project())));
    axes = orthonormal(matrixFrom(transposed(await products.multiply(columns, coordinates))));
  }
  const coordinates = matrixFrom(await project());
  const rotation = eigenvectors(coordinates.map((a) => coordinates.map((b) => dot(a, b)))).slice(0, count);
  const leading = zeros(count, x.width);
  leading.forEach((axis, k) => addRows(axis, 1, rotation[k], axes));
  return pointsOf(leading);
}

/** Some rows' covariates, in the user's units. `visit` is given the places among `chosen`. With `jitter`, a missing cell is NaN. */
export interface Covariates {
  readonly rows: Int32Array;
  readonly width: number;
  readonly incomplete: boolean;
  each(chosen: Int32Array, jitter: Random | undefined, visit: Visit): void;
}

export const covariatesOf = (prepared: Prepared, rows: Int32Array): Covariates => ({
  rows,
  width: prepared.names.length,
  incomplete: prepared.incomplete,
  each: (...rest) => eachRow(prepared, ...rest),
});

/** The coordinates are centred, and scaled together so that the columns' mean square is 1. */
export async function coordinatesOf(
  covariates: Covariates,
  products: Products,
  random: Random,
): Promise<Coordinates> {
  const { rows, width: p } = covariates;
  const size = Math.max(BASIS.leastRows, Math.floor(BASIS.values / p));
  const some = random.subset(rows.length, size).map((at) => rows[at]);
  const raw = describeColumns(p, some.length, (visit) => covariates.each(some, undefined, visit));
  const total = areCounts(raw) ? sum(raw.mean) : undefined;
  // Only a narrow table's rounded and missing cells are spread out. Among many columns, the gaps that they leave are
  // lost in the other columns' noise.
  const jitter = p <= COMPONENTS.from ? random : undefined;
  const each = (chosen: Int32Array, visit: Visit): void =>
    covariates.each(chosen, jitter, (row, i) => visit(total ? logShares(row, total) : row, i));
  const { mean, deviation } = total ? describeColumns(p, some.length, (visit) => each(some, visit)) : raw;
  const standardized = !total && areUnlike(raw.extent);
  const common = Math.sqrt(dot(deviation, deviation) / p) || 1;
  const factors = deviation.map((own) => 1 / (standardized ? own || Infinity : common));
  const centred = (chosen: Int32Array): Points => {
    const out = createPoints(chosen.length, p);
    each(chosen, (row, i) => standardize(out.values, i * p, row, mean, factors));
    return out;
  };
  if (p <= COMPONENTS.from) {
    const points = centred(rows);
    if (covariates.incomplete) fillFromDonors(points, random);
    return { ...points, standardized };
  }
  const basis = centred(some);
  const axes = await principalAxes(basis, products, random);
  if (some.length === rows.length) return { ...(await products.multiply(basis, axes)), standardized };
  const coordinates = createPoints(rows.length, axes.rows);
  for (let start = 0; start < rows.length; start += size) {
    const block = await products.multiply(centred(rows.subarray(start, start + size)), axes);
    coordinates.values.set(block.values, start * axes.rows);
  }
  return { ...coordinates, standardized };
}

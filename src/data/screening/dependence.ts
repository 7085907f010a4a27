/**
 * Finds columns that are exact linear functions of earlier ones. The rows are folded into a few
 * random combinations, in which every exact relation survives; a relation found there is then
 * checked on every row. Wide data are searched for pairs only, which needs no p × p matrix.
 */
import type { Frame } from '../../model/frame.js';
import { addScaled, dot, largestSize, range, rescale } from '../../model/numerics/dense.js';
import { cholesky, zeros } from '../../model/numerics/matrix.js';
import { Random } from '../../model/numerics/random.js';
import { columnsOf, scan, someRows } from '../dataset.js';
import type { Dataset } from '../dataset.js';
import { withoutRows } from '../missing.js';
import { checkRow, sampleRows } from '../profile.js';

const MOST_FOR_FULL_SEARCH = 256;
const SPARE_ROWS = 8;
/** A relation must hold in any sample, so one of this many rows for each combination can rule all out. */
const ROWS_PER_COMBINATION = 2;
/** The share of a column's spread below which what is left of it counts as rounding. */
const EXACT = 3e-7;
/** A coefficient this small is what rounding leaves of none. */
const NO_TERM = 100 * EXACT;

/** In working units, column = constant + Σ coefficient · source. */
export interface Relation {
  readonly column: number;
  readonly constant: number;
  readonly terms: { source: number; coefficient: number }[];
}

/** [columns + 1, length], the constant first. */
interface Sketch {
  readonly values: Float64Array;
  readonly length: number;
}

function hasDistinctRows(data: Dataset, count: number): boolean {
  const row = new Float64Array(columnsOf(data));
  const mix = row.map((_, j) => Math.sin(j + 1));
  const seen = new Set<number>();
  for (let i = 0; i < data.rows && seen.size < count; i++) {
    if (data.weights?.[i] === 0) continue;
    data.read(i, 1, row);
    seen.add(dot(row, 0, mix, 0, row.length));
  }
  return seen.size >= count;
}

function addDeviations(
  target: Float64Array,
  targetAt: number,
  scale: number,
  values: Float64Array,
  at: number,
  centre: Float64Array,
): void {
  for (let j = 0; j < centre.length; j++) target[targetAt + j] += scale * (values[at + j] - centre[j]);
}

/** Undefined if a value is not finite, or too large to add up. */
function sketch(data: Dataset, { centre, scale }: Frame, length: number): Sketch | undefined {
  const columns = centre.length;
  const random = new Random('sketch');
  const buckets = new Float64Array(length * (columns + 1));
  let count = 0;
  scan(data, (values, at) => {
    const weight = 0.5 + random.uniform();
    const signed = random.uniform() < 0.5 ? -weight : weight;
    const bucket = (count++ % length) * (columns + 1) + 1;
    buckets[bucket - 1] += signed;
    addDeviations(buckets, bucket, signed, values, at, centre);
  });
  if (!Number.isFinite(largestSize(buckets))) return undefined;
  const values = new Float64Array(buckets.length);
  for (let i = 0, at = 0; i < length; i++, at += columns + 1) {
    for (let j = 0; j < columns; j++) buckets[at + 1 + j] /= scale[j] || Infinity;
    // Equal lengths keep a wild row from drowning the other buckets.
    const norm = Math.sqrt(dot(buckets, at, buckets, at, columns + 1)) || 1;
    for (let j = 0; j <= columns; j++) values[j * length + i] = buckets[at + j] / norm;
  }
  return { values, length };
}

/** A Cholesky factor takes a third of the time of `relate`, but has half its digits. So it asks for this share of each variance to be left. */
const PLAINLY_LEFT = 1e-5;

function arePlainlyIndependent({ values, length }: Sketch, columns: number[]): boolean {
  const starts = [0, ...columns.map((column) => (column + 1) * length)];
  const products = zeros(starts.length, starts.length);
  products.forEach((row, i) => {
    for (let j = 0; j <= i; j++) row[j] = dot(values, starts[i], values, starts[j], length);
  });
  cholesky(products, PLAINLY_LEFT);
  return products.every((row, i) => row[i] > 0);
}

/** Gram–Schmidt over the given columns, in order. */
function relate({ values, length }: Sketch, columns: number[]): Relation[] {
  const size = columns.length + 1;
  const [basis, triangle] = [new Float64Array(size * length), new Float64Array(size * size)];
  const sources: number[] = [];
  const relations: Relation[] = [];
  for (const column of [-1, ...columns]) {
    const [rank, at] = [sources.length, sources.length * length];
    basis.set(values.subarray((column + 1) * length, (column + 2) * length), at);
    const whole = Math.sqrt(dot(basis, at, basis, at, length));
    for (let k = 0; k < rank; k++)
      addScaled(
        basis,
        at,
        -(triangle[rank * size + k] = dot(basis, at, basis, k * length, length)),
        basis,
        k * length,
        length,
      );
    const left = (triangle[rank * size + rank] = Math.sqrt(dot(basis, at, basis, at, length)));
    if (left > EXACT * whole) {
      rescale(basis, at, 1 / left, length);
      sources.push(column);
      continue;
    }
    const weights = triangle.slice(rank * size, rank * size + rank);
    for (let k = rank - 1; k >= 0; k--)
      addScaled(weights, 0, -(weights[k] /= triangle[k * size + k]), triangle, k * size, k);
    const terms = sources.map((source, k) => ({ source, coefficient: weights[k] })).slice(1);
    relations.push({ column, constant: weights[0], terms });
  }
  return relations;
}

/** Sorts the columns by a number that copies share, and tests the neighbours. */
function relatePairs(folded: Sketch, columns: number[]): Relation[] {
  const { values, length } = folded;
  const mix = new Float64Array(length).map((_, i) => Math.sin(i + 1));
  const keyed = columns.map((column) => {
    const vector = values.slice((column + 1) * length, (column + 2) * length);
    addScaled(
      vector,
      0,
      -dot(vector, 0, values, 0, length) / dot(values, 0, values, 0, length),
      values,
      0,
      length,
    );
    return {
      column,
      key: Math.abs(dot(vector, 0, mix, 0, length)) / Math.sqrt(dot(vector, 0, vector, 0, length)),
    };
  });
  keyed.sort((a, b) => a.key - b.key);
  const relations: Relation[] = [];
  for (let first = 0, end = 1; first < keyed.length; first = end++) {
    while (end < keyed.length && keyed[end].key - keyed[end - 1].key < 10 * EXACT) end++;
    let alike = keyed
      .slice(first, end)
      .map(({ column }) => column)
      .sort((a, b) => a - b);
    while (alike.length > 1) {
      const [original, ...others] = alike;
      const copies = others.flatMap((column) => relate(folded, [original, column]));
      const copied = new Set(copies.map(({ column }) => column));
      for (const relation of copies) relations.push(relation);
      alike = others.filter((column) => !copied.has(column));
    }
  }
  return relations.sort((a, b) => a.column - b.column);
}

function confirm(data: Dataset, { centre, scale }: Frame, relations: Relation[]): Relation[] {
  const holding = new Set(relations);
  scan(data, (values, at) => {
    for (const relation of holding) {
      let error =
        relation.constant - (values[at + relation.column] - centre[relation.column]) / scale[relation.column];
      let size = 1;
      for (const { source, coefficient } of relation.terms) {
        if (Number.isNaN(values[at + source]) && Math.abs(coefficient) <= NO_TERM) continue;
        const term = (coefficient * (values[at + source] - centre[source])) / scale[source];
        error += term;
        size += Math.abs(term);
      }
      // A row that lacks one of the relation's columns gives NaN, and is no evidence against it.
      if (Math.abs(error) > 5 * EXACT * size) holding.delete(relation);
    }
  });
  return [...holding].map((relation) => ({
    ...relation,
    terms: relation.terms.filter(({ coefficient }) => Math.abs(coefficient) > NO_TERM),
  }));
}

/** Relations are sought in the complete rows, over the columns that vary. */
function completePart(data: Dataset, columns: number[]): Dataset {
  const varying = new Set(columns);
  const unused = range(columnsOf(data)).filter((j) => !varying.has(j));
  const incomplete: number[] = [];
  scan(data, (values, at, row) => {
    checkRow(data, values, at, row);
    if (columns.some((j) => Number.isNaN(values[at + j]))) incomplete.push(row);
  });
  return {
    ...withoutRows(data, incomplete),
    read(start, count, target) {
      data.read(start, count, target);
      for (let i = 0; i < count; i++) for (const j of unused) target[i * columnsOf(data) + j] = 0;
    },
  };
}

/** Constant columns are passed over. */
export function findRelations(data: Dataset, frame: Frame): Relation[] {
  const columns = range(columnsOf(data)).filter((j) => frame.scale[j] > 0);
  const complete = data.incomplete ? completePart(data, columns) : data;
  const known = { ...frame, centre: frame.centre.map((value) => value || 0) };
  // With too few distinct rows, any column is a function of the others.
  const full = columns.length <= MOST_FOR_FULL_SEARCH && hasDistinctRows(complete, columns.length + 3);
  if (!full && !hasDistinctRows(complete, 4)) return [];
  const length = (full ? columns.length : SPARE_ROWS) + SPARE_ROWS;
  const sample = sampleRows(complete, ROWS_PER_COMBINATION * length, new Random('relations'));
  const first = sample.length < data.rows / 2 ? sketch(someRows(complete, sample), known, length) : undefined;
  if (first && (full ? arePlainlyIndependent(first, columns) : relatePairs(first, columns).length === 0))
    return [];
  const folded = sketch(complete, known, length);
  if (!folded) scan(data, (values, at, row) => checkRow(data, values, at, row));
  const relations = folded ? (full ? relate : relatePairs)(folded, columns) : [];
  return relations.length > 0 ? confirm(data, frame, relations) : [];
}

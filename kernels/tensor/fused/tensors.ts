/** The kernels whose results are ordinary tensors: the inverse Cholesky factor, a concatenation, and a part of a flat array. */
import * as tf from '@tensorflow/tfjs';
import { ENTRY } from './common.js';
import { launch, link } from './shader.js';
import type { Shader } from './shader.js';

const shaderOf = (name: string, sizes: string[], code: string): Shader => link(name, code, [ENTRY], sizes);

/**
 * Eliminates four pivots, from number `first`. The rows above them are finished rows of L⁻¹. In the rows below,
 * the columns to their left are those of L⁻¹ in the making, and the others are what is left of A.
 */
const ELIMINATE = shaderOf(
  'inverseRoot',
  ['side', 'first', 'ridgeBits'],
  `float stateAt(int matrix, int i, int j) {
    if (i >= side || j >= side) { return 0.0; }
    return TensorState((matrix * side + i) * side + j) * select(1.0, 1.0 + intBitsToFloat(ridgeBits), i == j);
  }
  vec4 pivotRows(int matrix, int j) {
    return vec4(stateAt(matrix, first, j), stateAt(matrix, first + 1, j), stateAt(matrix, first + 2, j), stateAt(matrix, first + 3, j));
  }
  float inverseOf(float pivot) { return select(0.0, 1.0 / sqrt(max(pivot, 1.0e-30)), pivot > 1.0e-30); }
  float element(int index) {
    int j = index % side;
    int i = index / side % side;
    int matrix = index / side / side;
    if (i < first) { return TensorState(index); }
    if (i < first + 4 && j > i) { return 0.0; }
    // The rows w0 … w3 of the pivots' own inverse factor.
    vec4 a0 = pivotRows(matrix, first);
    vec4 a1 = pivotRows(matrix, first + 1);
    vec4 a2 = pivotRows(matrix, first + 2);
    vec4 a3 = pivotRows(matrix, first + 3);
    vec4 w0 = vec4(inverseOf(a0.x), 0.0, 0.0, 0.0);
    vec4 l1 = vec4(dot(w0, a1), 0.0, 0.0, 0.0);
    vec4 w1 = (vec4(0.0, 1.0, 0.0, 0.0) - l1.x * w0) * inverseOf(a1.y - dot(l1, l1));
    vec4 l2 = vec4(dot(w0, a2), dot(w1, a2), 0.0, 0.0);
    vec4 w2 = (vec4(0.0, 0.0, 1.0, 0.0) - l2.x * w0 - l2.y * w1) * inverseOf(a2.z - dot(l2, l2));
    vec4 l3 = vec4(dot(w0, a3), dot(w1, a3), dot(w2, a3), 0.0);
    vec4 w3 = (vec4(0.0, 0.0, 0.0, 1.0) - l3.x * w0 - l3.y * w1 - l3.z * w2) * inverseOf(a3.w - dot(l3, l3));
    int lane = j - first;
    bool isPivot = lane >= 0 && lane < 4;
    vec4 above = select(pivotRows(matrix, j), vec4(float(lane == 0), float(lane == 1), float(lane == 2), float(lane == 3)), isPivot);
    vec4 finished = vec4(dot(w0, above), dot(w1, above), dot(w2, above), dot(w3, above));
    if (i < first + 4) { return entry(finished, i); }
    vec4 beside = pivotRows(matrix, i);
    vec4 multiples = vec4(dot(w0, beside), dot(w1, beside), dot(w2, beside), dot(w3, beside));
    return select(stateAt(matrix, i, j), 0.0, isPivot) - dot(multiples, finished);
  }`,
);

/** A kernel's sizes are integers, so a float travels as its bits. */
export const bitsOf = (value: number): number => new Int32Array(Float32Array.of(value).buffer)[0];

export function inverseRootOnGpu(a: tf.Tensor, ridge: number): tf.Tensor {
  const side = a.shape[1] ?? 0;
  let state = a;
  for (let first = 0; first < side; first += 4) {
    const before = state;
    state = launch(
      ELIMINATE,
      { TensorState: before },
      { side, first, ridgeBits: first > 0 ? 0 : bitsOf(ridge) },
      a.shape,
    );
    if (first > 0) before.dispose();
  }
  return state;
}

/** With its result, a WebGPU kernel may have eight arrays. */
const PARTS = ['A', 'B', 'C', 'D', 'E', 'F', 'G'];

const CONCATENATE = shaderOf(
  'concatenate',
  ['whole', ...PARTS.map((part) => `length${part}`)],
  `float element(int index) {
    int line = index / whole;
    int at = index % whole;
    ${PARTS.map((part) => `if (at < length${part}) { return Tensor${part}(line * length${part} + at); }\nat -= length${part};`).join('\n')}
    return 0.0;
  }`,
);

export function concatenateOnGpu(tensors: tf.Tensor[], shape: number[]): tf.Tensor {
  const [lines] = shape;
  if (tensors.length > PARTS.length) {
    const some = tensors.slice(0, PARTS.length);
    const length = some.reduce((sum, { size }) => sum + size, 0) / lines;
    return concatenateOnGpu(
      [concatenateOnGpu(some, [lines, 1, length]), ...tensors.slice(PARTS.length)],
      shape,
    );
  }
  const inputs = Object.fromEntries(PARTS.map((part, at) => [`Tensor${part}`, tensors.at(at) ?? tensors[0]]));
  const lengths = Object.fromEntries(
    PARTS.map((part, at) => [`length${part}`, (tensors.at(at)?.size ?? 0) / lines]),
  );
  return launch(CONCATENATE, inputs, { ...lengths, whole: tf.util.sizeFromShape(shape) / lines }, shape);
}

/** Where the entries of a tensor [·, rows, columns] lie among the floats of a flat array. The tensor is 0 beyond those rows and columns. */
export interface Part extends Record<
  'start' | 'matrixStep' | 'rowStep' | 'columnStep' | 'rows' | 'columns',
  number
> {
  /** 1 if only the upper triangle is there, to be mirrored. */
  readonly mirrored?: number;
}

const PART = shaderOf(
  'part',
  [
    ...['start', 'matrixStep', 'rowStep', 'columnStep', 'rows', 'columns', 'mirrored'],
    ...['allRows', 'allColumns', 'least', 'beyond'],
  ],
  `float element(int index) {
    int j = index % allColumns;
    int i = index / allColumns % allRows;
    if (i >= rows || j >= columns) { return 0.0; }
    int within = i * rowStep + j * columnStep;
    if (mirrored == 1 && i > j) { within = j * rowStep + i * columnStep; }
    int at = start + index / allColumns / allRows * matrixStep + within;
    if (at < least || at >= beyond) { return 0.0; }
    return entry(Values(at / 4), at);
  }`,
);

/** Only the array's floats from `least` and before `beyond` count. */
export const partOf = (
  values: tf.Tensor,
  part: Part,
  shape: number[],
  least: number,
  beyond: number,
): tf.Tensor =>
  launch(
    PART,
    { Values: values },
    { mirrored: 0, ...part, allRows: shape[1], allColumns: shape[2], least, beyond },
    shape,
  );

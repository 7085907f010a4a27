/** The two operations on small tensors that TensorFlow.js lacks: a Cholesky factor, and a concatenation that a GPU compiles once. */
import * as tf from '@tensorflow/tfjs';
import { concatenateOnGpu, inverseRootOnGpu } from './fused/tensors.js';

const isOnGpu = (): boolean => ['webgl', 'webgpu'].includes(tf.getBackend());

/** The native binding runs any of TensorFlow's operations by its name. */
interface NativeBackend {
  readonly binding: Record<'TF_ATTR_TYPE' | 'TF_ATTR_BOOL' | 'TF_FLOAT', number>;
  executeSingleOutput(name: string, attributes: object[], inputs: tf.Tensor[]): tf.Tensor;
}

/** TensorFlow's Cholesky takes no zero pivot, so this is added to the diagonal. */
const LEAST_PIVOT = 1e-30;

function inverseRootNatively(backend: NativeBackend, a: tf.Tensor, ridge: number): tf.Tensor {
  const { TF_ATTR_TYPE, TF_ATTR_BOOL, TF_FLOAT } = backend.binding;
  const type = { name: 'T', type: TF_ATTR_TYPE, value: TF_FLOAT };
  const identity = tf.eye(a.shape[1] ?? 0, undefined, [a.shape[0]]);
  const raised = tf.add(a, tf.mul(identity, tf.add(tf.mul(a, ridge), LEAST_PIVOT)));
  const choleskyFactor = backend.executeSingleOutput('Cholesky', [type], [raised]);
  // TensorFlow's Cholesky gives NaN for an indefinite matrix, and the triangular solver may then refuse the whole
  // batch.
  const isSound = tf.equal(choleskyFactor, choleskyFactor);
  const flags = Object.entries({ lower: true, adjoint: false }).map(([name, value]) => ({
    name,
    type: TF_ATTR_BOOL,
    value,
  }));
  const sides = [
    tf.where(isSound, choleskyFactor, identity),
    tf.where(isSound, identity, tf.zerosLike(identity)),
  ];
  return backend.executeSingleOutput('MatrixTriangularSolve', [type, ...flags], sides);
}

/** The `cpu` and `wasm` back ends keep their tensors in this process's memory, so a loop reads them where they are. */
function inverseRootInPlace(a: tf.Tensor, ridge: number): tf.Tensor {
  const [values, size = 0] = [a.dataSync(), a.shape[1]];
  const roots = new Float32Array(values.length);
  const [choleskyFactor, image] = [new Float64Array(size * size), new Float64Array(size)];
  for (let first = 0; first < values.length; first += size * size) {
    choleskyFactor.fill(0);
    for (let i = 0, row = first; i < size; i++, row += size) {
      // `image` becomes row i of L, from the rows of L⁻¹ above it.
      let pivot = values[row + i] * (1 + ridge);
      for (let k = 0; k < i; k++) {
        image[k] = 0;
        for (let j = 0; j <= k; j++) image[k] += choleskyFactor[k * size + j] * values[row + j];
        pivot -= image[k] ** 2;
      }
      if (!(pivot > 0)) continue;
      const scale = (choleskyFactor[i * size + i] = 1 / Math.sqrt(pivot));
      for (let k = 0; k < i; k++)
        for (let j = 0; j <= k; j++)
          choleskyFactor[i * size + j] -= scale * image[k] * choleskyFactor[k * size + j];
    }
    roots.set(choleskyFactor, first);
  }
  return tf.tensor(roots, a.shape);
}

/**
 * [C, m, m] W = L⁻¹, where LL' is the symmetric A with `ridge` times its diagonal added. So A⁻¹ = W'W.
 * A row of A that is zero must meet only zeros in what W multiplies.
 */
export function inverseCholesky(a: tf.Tensor, ridge: number): tf.Tensor {
  if (isOnGpu()) return inverseRootOnGpu(a, ridge);
  const backend = tf.backend();
  return 'executeSingleOutput' in backend
    ? inverseRootNatively(backend as unknown as NativeBackend, a, ridge)
    : inverseRootInPlace(a, ridge);
}

/** Cuts each tensor into `shape[0]` equal parts, and joins the tensors' first parts, then their second, and so on. */
export function concatenate(tensors: tf.Tensor[], shape: number[]): tf.Tensor {
  if (isOnGpu()) return concatenateOnGpu(tensors, shape);
  const parts = tensors.map((tensor) => tf.reshape(tensor, [shape[0], -1]));
  return tf.reshape(tf.concat(parts, 1), shape);
}

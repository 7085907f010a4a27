/** The fused kernels for WebGL 2. `kernels.ts` defines what they compute. */
import type * as tf from '@tensorflow/tfjs';
import { DISTANCE, FOLD, LOG1P, MOMENTS, ROW_BLOCKS, register, sizesOf } from './kernels.js';
import type { Sizes } from './kernels.js';

interface Shader {
  outputShape: number[];
  packedOutput?: boolean;
  userCode: string;
}

const residual = ({ terms }: Sizes): string => `
  float residual(int g, int i, int j) {
    float e = getX(i, j) - getBasis(g, 0, j);
    for (int k = 1; k < ${terms}; k++) e -= getDesign(g, i, k) * getBasis(g, k, j);
    return e;
  }`;

const distance = (sizes: Sizes): Shader => ({
  outputShape: [sizes.groups, sizes.rows],
  userCode: `${residual(sizes)}
    void main() {
      ivec2 at = getOutputCoords();
      float sum = 0.0;
      for (int j = 0; j < ${sizes.width}; j++) {
        float e = residual(at.x, at.y, j);
        sum += e * e * getPrecision(at.x, j);
      }
      setOutput(sum);
    }`,
});

/** A texel holds a 2 × 2 block, so each fragment writes its four sums as one. */
function moments(sizes: Sizes): Shader {
  const { rows, width, groups, quads } = sizes;
  const run = rows / ROW_BLOCKS;
  return {
    outputShape: [ROW_BLOCKS * groups * quads, 2, 2 * width],
    packedOutput: true,
    userCode: `${residual(sizes)}
      void main() {
        ivec3 at = getOutputCoords();
        int j = at.z / 2;
        int quad = at.x % ${quads};
        int g = (at.x / ${quads}) % ${groups};
        int first = at.x / ${quads * groups} * ${run};
        vec4 sum = vec4(0.0);
        for (int step = 0; step < ${run}; step++) {
          int i = first + step;
          if (getWeights(g, i, ${4 * quads - 1}) == 0.0) continue;
          float e = residual(g, i, j);
          int c = 4 * quad;
          vec4 weights = vec4(getWeights(g, i, c), getWeights(g, i, c + 1), getWeights(g, i, c + 2), getWeights(g, i, c + 3));
          sum += weights * vec4(e, e, e, quad == ${quads - 1} ? e * e : e);
        }
        setOutput(sum);
      }`,
  };
}

/** 1 + u = 2^k m, and ln m = 2 atanh((m − 1)/(m + 1)); where k is 0, m − 1 is u itself. */
const log1p = (outputShape: number[]): Shader => ({
  outputShape,
  userCode: `
    void main() {
      float u = getUAtOutCoords();
      int bits = floatBitsToInt(1.0 + u);
      int k = (bits - 0x3f3504f3) >> 23;
      float f = k == 0 ? u : intBitsToFloat(bits - (k << 23)) - 1.0;
      float t = f / (2.0 + f);
      float s = t * t;
      setOutput(float(k) * 0.69314718056 + 2.0 * t * (1.0 + s * (1.0 / 3.0 + s * (0.2 + s * (1.0 / 7.0 + s / 9.0)))));
    }`,
});

const fold = ([outer, length, inner]: number[], combined: string): Shader => ({
  outputShape: [outer, inner],
  userCode: `
    void main() {
      ivec2 at = getOutputCoords();
      float a = getU(at.x, 0, at.y);
      for (int k = 1; k < ${length}; k++) {
        float b = getU(at.x, k, at.y);
        a = ${combined};
      }
      setOutput(a);
    }`,
});

function kernel(shader: (inputs: tf.NamedTensorInfoMap) => Shader): tf.KernelFunc {
  return ({ inputs, backend }) => {
    const variableNames = Object.keys(inputs).map((name) => name[0].toUpperCase() + name.slice(1));
    const tensors = Object.values(inputs) as tf.TensorInfo[];
    const webgl = backend as InstanceType<typeof tf.MathBackendWebGL>;
    return webgl.runWebGLProgram({ variableNames, ...shader(inputs) }, tensors, 'float32');
  };
}

export function registerGlslKernels(): void {
  register('webgl', {
    [DISTANCE]: kernel((inputs) => distance(sizesOf(inputs))),
    [MOMENTS]: kernel((inputs) => moments(sizesOf(inputs))),
    [FOLD.sum]: kernel(({ u }) => fold(u?.shape ?? [], 'a + b')),
    [FOLD.max]: kernel(({ u }) => fold(u?.shape ?? [], 'max(a, b)')),
    [LOG1P]: kernel(({ u }) => log1p(u?.shape ?? [])),
  });
}

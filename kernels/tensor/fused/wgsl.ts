/** The fused kernels for WebGPU. `kernels.ts` defines what they compute. */
import type * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend, WebGPUProgram } from '@tensorflow/tfjs-backend-webgpu';
import { DISTANCE, FOLD, LOG1P, MOMENTS, ROW_BLOCKS, register, sizesOf } from './kernels.js';
import type { Sizes } from './kernels.js';

const WORKGROUP = 64;

interface Shader {
  outputShape: number[];
  invocations: number;
  /** Functions that the body calls. */
  helpers?: string;
  /** Runs once for each `index`. */
  body: string;
}

const residual = ({ rows, width, terms }: Sizes): string => `
  fn residual(g: i32, i: i32, j: i32) -> f32 {
    var e = X[i * ${width} + j] - Basis[g * ${terms * width} + j];
    for (var k = 1; k < ${terms}; k++) {
      e -= Design[(g * ${rows} + i) * ${terms} + k] * Basis[(g * ${terms} + k) * ${width} + j];
    }
    return e;
  }`;

const distance = (sizes: Sizes): Shader => ({
  outputShape: [sizes.groups, sizes.rows],
  invocations: sizes.groups * sizes.rows,
  helpers: residual(sizes),
  body: `
    let g = index / ${sizes.rows};
    var sum = 0.0;
    for (var j = 0; j < ${sizes.width}; j++) {
      let e = residual(g, index % ${sizes.rows}, j);
      sum += e * e * Precision[g * ${sizes.width} + j];
    }
    result[index] = sum;`,
});

function moments(sizes: Sizes): Shader {
  const { rows, width, groups, quads } = sizes;
  const run = rows / ROW_BLOCKS;
  return {
    outputShape: [ROW_BLOCKS * groups * quads, 2, 2 * width],
    invocations: ROW_BLOCKS * groups * quads * width,
    helpers: residual(sizes),
    body: `
      let j = index % ${width};
      let line = index / ${width};
      let quad = line % ${quads};
      let g = (line / ${quads}) % ${groups};
      let first = line / ${quads * groups} * ${run};
      var sum = vec4<f32>();
      for (var i = first; i < first + ${run}; i++) {
        let row = (g * ${rows} + i) * ${4 * quads};
        if (Weights[row + ${4 * quads - 1}] == 0.0) { continue; }
        let e = residual(g, i, j);
        let c = row + 4 * quad;
        let weights = vec4<f32>(Weights[c], Weights[c + 1], Weights[c + 2], Weights[c + 3]);
        sum += weights * vec4<f32>(e, e, e, select(e, e * e, quad == ${quads - 1}));
      }
      let out = line * ${4 * width} + 2 * j;
      result[out] = sum.x;
      result[out + 1] = sum.y;
      result[out + ${2 * width}] = sum.z;
      result[out + ${2 * width + 1}] = sum.w;`,
  };
}

/** 1 + u = 2^k m, and ln m = 2 atanh((m − 1)/(m + 1)); where k is 0, m − 1 is u itself. */
const log1p = (outputShape: number[]): Shader => ({
  outputShape,
  invocations: outputShape.reduce((size, length) => size * length, 1),
  body: `
    let u = U[index];
    let bits = bitcast<i32>(1.0 + u);
    let k = (bits - 0x3f3504f3) >> 23;
    let f = select(bitcast<f32>(bits - (k << 23)) - 1.0, u, k == 0);
    let t = f / (2.0 + f);
    let s = t * t;
    result[index] = f32(k) * 0.69314718056 + 2.0 * t * (1.0 + s * (1.0 / 3.0 + s * (0.2 + s * (1.0 / 7.0 + s / 9.0))));`,
});

const fold = ([outer, , inner]: number[], combined: string): Shader => ({
  outputShape: [outer, inner],
  invocations: outer * inner,
  body: `
    let length = uniforms.uShape.y;
    let inner = uniforms.uShape.z;
    let first = index / inner * length * inner + index % inner;
    var a = U[first];
    for (var k = 1; k < length; k++) {
      let b = U[first + k * inner];
      a = ${combined};
    }
    result[index] = a;`,
});

function kernel(shader: (inputs: tf.NamedTensorInfoMap) => Shader): tf.KernelFunc {
  return ({ inputs, backend }) => {
    const { outputShape, invocations, helpers = '', body } = shader(inputs);

    const code = `${helpers}
      fn main(index: i32) {
        if (index >= uniforms.invocations) { return; }
        ${body}
      }`;
    const program: WebGPUProgram = {
      variableNames: Object.keys(inputs).map((name) => name[0].toUpperCase() + name.slice(1)),
      outputShape,
      shaderKey: code,
      uniforms: 'invocations: i32,',
      workgroupSize: [WORKGROUP, 1, 1],
      dispatchLayout: { x: outputShape.map((_, axis) => axis) },
      dispatch: [Math.ceil(invocations / WORKGROUP), 1, 1],
      getUserCode: () => code,
    };
    return (backend as WebGPUBackend).runWebGPUProgram(
      program,
      Object.values(inputs) as tf.TensorInfo[],
      'float32',
      [{ type: 'int32', data: [invocations] }],
    );
  };
}

export function registerWgslKernels(): void {
  register('webgpu', {
    [DISTANCE]: kernel((inputs) => distance(sizesOf(inputs))),
    [MOMENTS]: kernel((inputs) => moments(sizesOf(inputs))),
    [FOLD.sum]: kernel(({ u }) => fold(u?.shape ?? [], 'a + b')),
    [FOLD.max]: kernel(({ u }) => fold(u?.shape ?? [], 'max(a, b)')),
    [LOG1P]: kernel(({ u }) => log1p(u?.shape ?? [])),
  });
}

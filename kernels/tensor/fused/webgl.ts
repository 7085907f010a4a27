/** Runs the fused kernels on WebGL 2. An array is a texture of four floats a texel, a power of two wide. */
import * as tf from '@tensorflow/tfjs';
import { pooledSize, register, remembered, spelt } from './shader.js';
import type { Storage } from './shader.js';

/** TensorFlow.js compiles a shader anew for a shape with a 1 in it. */
const LEAST_SIDE = 4;

/** TensorFlow.js packs each 2 × 2 block of the last two axes into one texel. */
function shapeFor(texels: number): number[] {
  const across = Math.max(LEAST_SIDE, 2 ** Math.ceil(Math.log2(texels) / 2));
  return [pooledSize(Math.max(LEAST_SIDE, Math.ceil(texels / across))), 2, 2 * across];
}

const shiftOf = (shape: number[]): number => Math.log2(shape[2] / 2);

/** Where the array's float number `at` lies among the tensor's values. */
function positionOf(at: number, shift: number): number {
  const line = (at >> (shift + 2)) << (shift + 2);
  return line + ((at & 2) << shift) + (((at - line) >> 2) << 1) + (at & 1);
}

const SELECT = ['float', 'vec4']
  .map((type) => `${type} select(${type} no, ${type} yes, bool test) { return test ? yes : no; }`)
  .join('\n');

const codeOf = remembered((shader) => {
  const fetches = shader.inputs.map(
    (name) => `vec4 fetch${name}(int at) {
      return texelFetch(${name}, ivec2(at & ((1 << shift${name}) - 1), at >> shift${name}), 0);
    }`,
  );
  return `${SELECT}
    ${fetches.join('\n')}
    ${spelt(shader, '')}
    void main() {
      int index = (int(gl_FragCoord.y) << outputShift) + int(gl_FragCoord.x);
      if (index < outputLength) { setOutput(compute(index)); } else { setOutput(vec4(0.0)); }
    }`;
});

/** Registers the kernel, and returns how its arrays are stored. */
export function fuseOnWebgl(): Storage {
  register('webgl', (backend, inputs, { shader, sizes, length }) => {
    const outputShape = shapeFor(length);
    const scalars = ['outputShift', 'outputLength', ...shader.inputs.map((name) => `shift${name}`)];
    const program = {
      variableNames: shader.inputs,
      outputShape,
      userCode: codeOf(shader),
      packedInputs: true,
      packedOutput: true,
      enableShapeUniforms: true,
      customUniforms: [
        ...scalars.map((name) => ({ name, type: 'int' as const })),
        ...sizes.map((_, at) => ({ name: `sizes${at}`, type: 'ivec4' as const })),
      ],
    };
    const values = [
      [shiftOf(outputShape)],
      [length],
      ...inputs.map(({ shape }) => [shiftOf(shape)]),
      ...sizes,
    ];
    return (backend as InstanceType<typeof tf.MathBackendWebGL>).runWebGLProgram(
      program,
      inputs,
      'float32',
      values,
    );
  });
  return {
    hasTiles: false,
    upload(values) {
      const shape = shapeFor(values.length / 4);
      const [arranged, shift] = [new Float32Array(tf.util.sizeFromShape(shape)), shiftOf(shape)];
      for (let at = 0; at < values.length; at++) arranged[positionOf(at, shift)] = values[at];
      return tf.tensor(arranged, shape);
    },
    restore(arranged, shape) {
      const [values, shift] = [new Float32Array(arranged.length), shiftOf(shape)];
      for (let at = 0; at < values.length; at++) values[at] = arranged[positionOf(at, shift)];
      return values;
    },
  };
}

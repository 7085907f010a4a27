/** Runs the fused kernels on WebGL 2. An array is a texture of four floats a texel, a power of two wide. */
import * as tf from '@tensorflow/tfjs';
import { isTensor, pooledSize, register, remembered, spelt } from './shader.js';
import type { Storage } from './shader.js';

/** The least length of a texture's side, because TensorFlow.js compiles a shader anew for a shape with a 1 in it. */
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

const INTEGERS = ['int', 'ivec2', 'ivec3', 'ivec4'] as const;
/** Begins the code of every fused kernel. */
const MARK = '// A fused kernel';

const SELECT = ['float', 'vec4']
  .map((type) => `${type} select(${type} no, ${type} yes, bool test) { return test ? yes : no; }`)
  .join('\n');

const fetchFromArray = (name: string): string => `vec4 fetch${name}(int at) {
  return texelFetch(${name}, ivec2(at & ((1 << shift${name}) - 1), at >> shift${name}), 0);
}`;

/** A tensor's 2 × 2 blocks fill its texture row by row. `sides` are the lengths of its last two axes. */
const fetchFromTensor = (name: string): string => `float fetch${name}(int at) {
  ivec2 blocks = (sides${name} + 1) / 2;
  int j = at % sides${name}.y;
  int i = at / sides${name}.y % sides${name}.x;
  int texel = (at / (sides${name}.x * sides${name}.y) * blocks.x + i / 2) * blocks.y + j / 2;
  int across = textureSize(${name}, 0).x;
  vec4 block = texelFetch(${name}, ivec2(texel % across, texel / across), 0);
  vec2 pair = (i & 1) == 0 ? block.xy : block.zw;
  return (j & 1) == 0 ? pair.x : pair.y;
}`;

const WRITE_ARRAY = `void main() {
  int index = (int(gl_FragCoord.y) << outputShift) + int(gl_FragCoord.x);
  if (index < outputLength) { setOutput(compute(index)); } else { setOutput(vec4(0.0)); }
}`;

const WRITE_TENSOR = `void main() {
  ivec2 blocks = (outputShape.yz + 1) / 2;
  int texel = int(gl_FragCoord.y) * ((outTexShape.y + 1) / 2) + int(gl_FragCoord.x);
  int matrix = texel / (blocks.x * blocks.y);
  vec4 block = vec4(0.0);
  for (int lane = 0; lane < 4; lane++) {
    int i = 2 * (texel / blocks.y % blocks.x) + lane / 2;
    int j = 2 * (texel % blocks.y) + lane % 2;
    if (matrix < outputShape.x && i < outputShape.y && j < outputShape.z) {
      float value = element((matrix * outputShape.y + i) * outputShape.z + j);
      block = mix(block, vec4(value), equal(ivec4(lane), ivec4(0, 1, 2, 3)));
    }
  }
  setOutput(block);
}`;

const codeOf = remembered(
  (shader) => `${MARK}
    ${SELECT}
    ${shader.inputs.map((name) => (isTensor(name) ? fetchFromTensor : fetchFromArray)(name)).join('\n')}
    ${spelt(shader, '')}
    ${shader.source.includes('float element(') ? WRITE_TENSOR : WRITE_ARRAY}`,
);

interface Compiler {
  getAndSaveBinary(key: string, compile: () => unknown): unknown;
}

/** TensorFlow.js keys a shader by traits of its inputs' shapes too, which these kernels do not depend on. */
function compileEachOnce(backend: Compiler): void {
  const saved = backend.getAndSaveBinary.bind(backend);
  backend.getAndSaveBinary = (key, compile) => saved(key.slice(Math.max(0, key.indexOf(MARK))), compile);
}

/** Registers the kernel, and returns how its arrays are stored. */
export function fuseOnWebgl(own: tf.KernelBackend): Storage {
  compileEachOnce(own as unknown as Compiler);
  register('webgl', (backend, inputs, { shader, sizes, output }) => {
    const outputShape = typeof output === 'number' ? shapeFor(output) : output;
    const uniforms: Record<string, number[]> =
      typeof output === 'number'
        ? { outputShift: [shiftOf(outputShape)], outputLength: [output] }
        : { outputShape };
    shader.inputs.forEach((name, at) => {
      const { shape } = inputs[at];
      if (isTensor(name)) uniforms[`sides${name}`] = shape.slice(1);
      else uniforms[`shift${name}`] = [shiftOf(shape)];
    });
    sizes.forEach((four, at) => (uniforms[`sizes${at}`] = four));
    const program = {
      variableNames: shader.inputs,
      outputShape,
      userCode: codeOf(shader),
      packedInputs: true,
      packedOutput: true,
      enableShapeUniforms: true,
      customUniforms: Object.entries(uniforms).map(([name, { length }]) => ({
        name,
        type: INTEGERS[length - 1],
      })),
    };
    return (backend as InstanceType<typeof tf.MathBackendWebGL>).runWebGLProgram(
      program,
      inputs,
      'float32',
      Object.values(uniforms),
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

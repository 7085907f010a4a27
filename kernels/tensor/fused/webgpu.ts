/** Runs the fused kernels on WebGPU, translated to WGSL. */
import * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend, WebGPUProgram } from '@tensorflow/tfjs-backend-webgpu';
import { withFlags } from '../device.js';
import { TILE_THREADS, isTensor, pooledSize, register, remembered, spelt } from './shader.js';
import type { Storage } from './shader.js';

const WORKGROUP = 64;
/**
 * Submits each launch by itself. A system's watchdog times a whole submission, and a chunk is sized so that one
 * launch stays within its limit.
 */
const SUBMIT_AT_ONCE = { WEBGPU_DEFERRED_SUBMIT_BATCH_SIZE: 1 };
const TYPES: Record<string, string> = { float: 'f32', int: 'i32', vec4: 'vec4f', bool: 'bool' };
const afterType = (pattern: string): RegExp =>
  new RegExp(`\\b(${Object.keys(TYPES).join('|')})${pattern}`, 'g');

/** The two languages differ, within our subset, in how they declare things and name types. */
function toWgsl(glsl: string): string {
  const parameters = (list: string): string =>
    list.replace(afterType(' (\\w+)'), (_, type: string, name: string) => `${name}: ${TYPES[type]}`);
  return glsl
    .replace(
      afterType(' (\\w+)\\(([^)]*)\\) \\{'),
      (_, type: string, name: string, list: string) => `fn ${name}(${parameters(list)}) -> ${TYPES[type]} {`,
    )
    .replace(afterType(' (\\w+) ='), (_, type: string, name: string) => `var ${name}: ${TYPES[type]} =`)
    .replace(afterType('\\('), (_, type: string) => `${TYPES[type]}(`)
    .replaceAll('floatBitsToInt', 'bitcast<i32>')
    .replaceAll('intBitsToFloat', 'bitcast<f32>');
}

const mainFor = (source: string): string => `fn main(index: i32) {
  if (index < uniforms.outputLength) { result[index] = ${source.includes('float element(') ? 'element' : 'compute'}(index); }
}`;

const codeOf = remembered(
  (shader) => `
    ${shader.inputs.map((name) => `fn fetch${name}(at: i32) -> ${isTensor(name) ? 'f32' : 'vec4f'} { return ${name}[at]; }`).join('\n')}
    ${toWgsl(spelt(shader, 'uniforms.'))}
    ${shader.source.includes('fn main(') ? '' : mainFor(shader.source)}`,
);

/** In fours. At least two, because TensorFlow.js compiles a shader anew for a shape with a 1 in it. */
const paddedLength = (length: number): number => pooledSize(Math.max(2, length));

/** Registers the kernel, and returns how its arrays are stored. */
export function fuseOnWebgpu(): Storage {
  register('webgpu', (backend, inputs, { shader, sizes, output, tiles }) => {
    const isFlat = typeof output === 'number';
    const length = isFlat ? output : tf.util.sizeFromShape(output);
    const code = codeOf(shader);
    const program: WebGPUProgram = {
      variableNames: shader.inputs,
      variableComponents: shader.inputs.map((name) => (isTensor(name) ? 1 : 4)),
      outputShape: isFlat ? [paddedLength(length), 4] : [length, 1],
      outputComponent: isFlat ? 4 : 1,
      shaderKey: code,
      uniforms: `outputLength: i32, ${sizes.map((_, at) => `sizes${at}: vec4<i32>,`).join(' ')}`,
      workgroupSize: [tiles ? TILE_THREADS : WORKGROUP, 1, 1],
      dispatchLayout: { x: [0, 1] },
      dispatch: [tiles ?? Math.ceil(Math.max(1, length) / WORKGROUP), 1, 1],
      getUserCode: () => code,
    };
    // The inputs are reshaped, because TensorFlow.js would also compile anew whenever an input has the output's shape.
    const flat = inputs.map(({ dataId, dtype, shape }) => ({
      dataId,
      dtype,
      shape: [tf.util.sizeFromShape(shape)],
    }));
    const uniforms = [[length], ...sizes].map((data) => ({ type: 'int32', data }));
    const result = withFlags(isFlat ? SUBMIT_AT_ONCE : {}, () =>
      (backend as WebGPUBackend).runWebGPUProgram(program, flat, 'float32', uniforms),
    );
    return isFlat ? result : { ...result, shape: output };
  });
  return {
    hasTiles: true,
    upload(values) {
      const padded = new Float32Array(4 * paddedLength(values.length / 4));
      padded.set(values);
      return tf.tensor(padded, [padded.length / 4, 4]);
    },
    restore: (values) => values,
  };
}

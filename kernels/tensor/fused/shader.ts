/**
 * The fused kernels are written once, in a subset of GLSL that `webgl.ts` and `webgpu.ts` each complete.
 *
 * A kernel defines `vec4 compute(int index)`, which gives four floats of its output. It reads an input
 * with `Name(index)`, four floats at a time, and knows its sizes as integer uniforms. No size is compiled
 * in, but for the factors of the largest kernels, so that a whole search needs only a few shaders. The subset has braces
 * on every block, one name in a declaration, no change to a parameter, and WGSL's `select(no, yes, test)`.
 * A kernel of `tiles.ts` is for WebGPU alone: it defines `main`, and writes to `result` itself.
 *
 * An input whose name begins with `Tensor` is an ordinary tensor of three axes, read one float at a time. A kernel
 * whose result is such a tensor defines `float element(int index)` in place of `compute`.
 */
import * as tf from '@tensorflow/tfjs';

const KERNEL = 'CwtfaShader';

/** The invocations of a tiled kernel's workgroup. */
export const TILE_THREADS = 128;

export interface Shader {
  readonly name: string;
  readonly source: string;
  readonly inputs: string[];
  /** Passed in fours, as `sizes0`, `sizes1`, … */
  readonly sizes: string[];
}

interface Launch {
  readonly shader: Shader;
  readonly sizes: number[][];
  /** The length of a flat output, in fours, or the shape of a tensor. */
  readonly output: number | number[];
  /** The workgroups of a tiled kernel. */
  readonly tiles: number | undefined;
}

/** How a back end holds a flat array of floats. */
export interface Storage {
  /** Whether it has workgroup memory, and so runs the tiled kernels. */
  readonly hasTiles: boolean;
  upload(values: Float32Array): tf.Tensor;
  /** From the values of such a tensor back to the array, with any padding at its end. */
  restore(values: Float32Array, shape: number[]): Float32Array;
}

export const isTensor = (input: string): boolean => input.startsWith('Tensor');

const wholeWord = (name: string): RegExp => new RegExp(`(?<![\\w.])${name}\\b`, 'g');

/** Joins a kernel's code to those helpers that it needs. Each helper is one function, and may call earlier ones. */
export function link(name: string, code: string, helpers: string[], sizeNames: readonly string[]): Shader {
  const withoutComments = (text: string): string => text.replace(/\/\/.*/g, '');
  let source = withoutComments(code);
  for (const helper of helpers.map(withoutComments).reverse())
    if (wholeWord(/(\w+)\(/.exec(helper)?.[1] ?? '').test(source)) source = `${helper}\n${source}`;
  const inputs = [...new Set(source.match(/\b[A-Z]\w*(?=\()/g))];
  return { name, source, inputs, sizes: sizeNames.filter((size) => wholeWord(size).test(source)) };
}

/** The source with its sizes and inputs spelt as a language has them, under a line that names it for profilers. */
export function spelt({ name, source, inputs, sizes }: Shader, uniformPrefix: string): string {
  let text = source;
  for (const [at, size] of sizes.entries())
    text = text.replace(wholeWord(size), `${uniformPrefix}sizes${at >> 2}.${'xyzw'[at % 4]}`);
  for (const input of inputs) text = text.replace(wholeWord(input), `fetch${input}`);
  return `// cwtfa ${name}: ${sizes.join(' ')}\n${text}`;
}

/** Rounds up to one of four sizes in each doubling, so that pooled memory is used again. */
export function pooledSize(size: number): number {
  const step = 2 ** Math.max(0, Math.floor(Math.log2(size)) - 2);
  return Math.ceil(size / step) * step;
}

export function launch(
  shader: Shader,
  tensors: Partial<Record<string, tf.Tensor>>,
  known: Record<string, number>,
  output: Launch['output'],
): tf.Tensor {
  const inputs = Object.fromEntries(shader.inputs.map((name) => [name, tensors[name]])) as tf.NamedTensorMap;
  const values = [...shader.sizes.map((name) => known[name]), 0, 0, 0];
  const sizes = Array.from({ length: Math.ceil(shader.sizes.length / 4) }, (_, at) =>
    values.slice(4 * at, 4 * at + 4),
  );
  const attributes: Launch = { shader, sizes, output, tiles: known.tiles };
  return tf.engine().runKernel<tf.Tensor>(KERNEL, inputs, attributes as unknown as tf.NamedAttrMap);
}

export function register(
  backendName: string,
  run: (backend: unknown, inputs: tf.TensorInfo[], launch: Launch) => tf.TensorInfo,
): void {
  if (tf.getKernel(KERNEL, backendName) as unknown) return;
  tf.registerKernel({
    kernelName: KERNEL,
    backendName,
    kernelFunc: ({ inputs, backend, attrs }) =>
      run(backend, Object.values(inputs) as tf.TensorInfo[], attrs as unknown as Launch),
  });
}

/** Remembers the code that `write` gives for each shader. */
export function remembered(write: (shader: Shader) => string): (shader: Shader) => string {
  const written = new WeakMap<Shader, string>();
  return (shader) => {
    const code = written.get(shader) ?? write(shader);
    written.set(shader, code);
    return code;
  };
}

export const BACKENDS = ['simd', 'tensorflow', 'webgpu', 'webgl', 'wasm', 'cpu'] as const;
export type Backend = (typeof BACKENDS)[number];

/** A CUDA card's number, a part of a WebGPU adapter's name, or `'low-power'`. */
export type Card = number | string;

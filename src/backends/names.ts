export const BACKENDS = ['simd', 'tensorflow', 'webgpu', 'webgl', 'wasm', 'cpu'] as const;
export type Backend = (typeof BACKENDS)[number];

// Ways to open an engine, for Node and for the browser.
import { SimdEngine } from '../../kernels/simd/engine.js';
import { createStore } from '../../kernels/simd/store.js';
import { Sweeper } from '../../kernels/simd/sweeper.js';
import { TensorEngine } from '../../kernels/tensor/engine.js';
import { openDevice } from '../../src/run/backends/devices.js';

export const simd = (options) => (rows, capacity) =>
  new SimdEngine(new Sweeper(createStore(rows, { capacity, threads: 1, ...options }), 0));

/** `facts` overrides what the device says of itself. */
export function tensor(backend, { residentBytes = Infinity, ...facts } = {}) {
  return async (rows, capacity) => {
    const device = await openDevice(backend);
    const own = { ...device.facts };
    Object.assign(device.facts, facts);
    const engine = new TensorEngine(device, rows, { capacity, residentBytes });
    const dispose = engine.dispose.bind(engine);
    return Object.assign(engine, { dispose: () => (Object.assign(device.facts, own), dispose()) });
  };
}

// Bundled into a page by the browser tests.
export { CONFORMANCE, distancesOn, withEngine, worstRelativeError } from './conformance.js';
export { simd, tensor } from './engines.js';
export { agreesOnSimulation, agreesOnSteps } from './agreement.js';
export { BATCH_CONFORMANCE } from './conformance-batch.js';
export { openDevice } from '../../src/run/backends/devices.js';
export * as tf from '@tensorflow/tfjs';
export { checkProducts } from './conformance-products.js';
export { tensorProducts } from '../../kernels/tensor/products.js';
export { UPDATE_CONFORMANCE, updatesEachAlone } from './conformance-update.js';

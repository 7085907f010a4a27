// Bundled into a page by the browser tests.
export { CONFORMANCE, distancesOn, withEngine, worstRelativeError } from './conformance.js';
export { simd, tensor } from './engines.js';
export { agreesOnSimulation, agreesOnSteps } from './agreement.js';
export { fusedMatchesPlain } from './fused.js';
export * as tf from '@tensorflow/tfjs';

// Runs in a page, built from the source by `buildCounters`. It counts a fit's multiply-adds by where they are made.
import { OUTSIDE } from '../../kernels/engine.js';
import { SimdEngine } from '../../kernels/simd/engine.js';
import { TensorEngine } from '../../kernels/tensor/engine.js';
import { adjustedRandIndex, fit, simulate } from '../../src/index.js';

const work = (globalThis.work = { device: 0, simd: 0, host: 0, mixtures: 0, batches: 0 });

/** For one row: the scores and distances of every group, and for a pass one group's moments, as if the others were negligible. */
const PER_ROW = {
  rows: ({ groups, factors, width }) => groups * width * (2 * factors + 3),
  pass: (mixture) => PER_ROW.rows(mixture) + mixture.width * (2 * mixture.factors + 4),
  product: ({ width }) => 2 * width,
  gram: ({ width }) => (width * width) / 2,
};

/** How many rows each mixture had in its latest pass, if not all. */
const rowsOf = new WeakMap();

for (const [kind, perRow] of Object.entries(PER_ROW)) {
  const [onCpu, onDevice] = [SimdEngine.prototype[kind], TensorEngine.prototype[`${kind}Each`]];
  SimdEngine.prototype[kind] = function (mixture, ...rest) {
    work.simd += this.sweeper.store.rows * perRow(mixture);
    return onCpu.call(this, mixture, ...rest);
  };
  TensorEngine.prototype[`${kind}Each`] = function (members) {
    for (const { mixture, marks } of members) {
      if (kind === 'pass' || kind === 'rows')
        rowsOf.set(mixture, marks?.labels?.filter((label) => label !== OUTSIDE).length);
      work.device += (rowsOf.get(mixture) ?? this.data.rows) * perRow(mixture);
    }
    if (kind === 'pass') [work.mixtures, work.batches] = [work.mixtures + members.length, work.batches + 1];
    return onDevice.call(this, members);
  };
}

const { advanceEach } = TensorEngine.prototype;
TensorEngine.prototype.advanceEach = function (requests) {
  for (const { model, marks, passes } of requests) {
    const rows = marks?.labels?.filter((label) => label !== OUTSIDE).length ?? this.data.rows;
    work.device += passes * rows * PER_ROW.pass(model.form);
    work.mixtures += passes;
  }
  work.batches += Math.max(...requests.map(({ passes }) => passes));
  return advanceEach.call(this, requests);
};

/** A search on simulated data, with what it cost at the GPU's own calls and here. */
export async function countSearch(backend, sizes, options = {}) {
  const gpu = await import('/gpu-counters.js');
  const data = simulate(sizes);
  gpu.reset();
  for (const key of Object.keys(work)) work[key] = 0;
  const result = await fit(data, { backend, threads: 1, ...options });
  // What was launched includes padding, and what was needed includes the moments. The lesser counts.
  const onDevice = Math.min(gpu.counts.multiplyAdds, work.device);
  return {
    ...gpu.counts,
    share: onDevice / (onDevice + work.simd + work.host),
    mixturesPerPass: work.mixtures / work.batches,
    found: `${result.model.components.length}, ${result.model.components[0].factorMean.length}`,
    logLik: result.logLik,
    ari: adjustedRandIndex(result.clusters, data.clusters),
  };
}

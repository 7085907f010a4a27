// Real tables on a device, against float64 from the same start.
import * as assert from 'uvu/assert';
import { fit, readData } from 'cwtfa/node';
import { WORST_NOISE } from '../../src/estimate/stopping.js';
import { close } from './assert.js';
import { rowsIn, sharedPath } from './data.js';

/** The first rows of the US Postal Service's digits, with a named model and a rough start for it. */
export async function uspsProblem(rows) {
  const table = await readData(sharedPath('data/large/usps.csv.gz'), { truth: 'class' });
  const data = { x: rowsIn(table).slice(0, rows) };
  const named = { groups: 10, factors: 4, models: 'UUUC', backend: 'simd' };
  const { model: init } = await fit(data, { ...named, maxIterations: 1, starts: 1 });
  // Two runs that jump at different moments may reach different maxima, so these stop before the first jump.
  return { data, options: { init, maxIterations: 2 } };
}

/** Concrete's strength, with no options. */
export async function concreteProblem() {
  const table = await readData(sharedPath('data/regression/concrete.csv.gz'), { response: 'y' });
  return { data: { x: rowsIn(table), y: [...table.y] }, options: {} };
}

/**
 * `fitOn` fits on the device. A table without a start is searched there first. Its maxima are too many for two searches to meet,
 * so the result is evaluated in float64, and both back ends then iterate from one rough start of the winner's kind.
 */
export async function endsLikeFloat64(
  { data, options, noises = 2 },
  backend,
  fitOn = (all) => fit(data, all),
) {
  const actual = await fitOn({ ...options, backend });
  // Shrunk slopes are saved as full ones, and naming them would shrink them again.
  const kindOfSlopes = actual.sharedSlopes ? 'shared' : actual.slopes?.replace('shrunk', 'full');
  const slopes = kindOfSlopes ? { slopes: kindOfSlopes } : {};
  const same = options.init ? options : { init: actual.model, maxIterations: 0 };
  const expected = await fit(data, { ...slopes, ...same, backend: 'simd' });
  assert.is(actual.backend, backend);
  assert.not.match(actual.warnings.join(), /float32/);
  // The stopping rule's own measure of float32's noise.
  const noise = 5e-8 * data.x.length * (data.x[0].length + 20);
  close(actual.logLik, expected.logLik, noises * noise, 'the log-likelihood');
  const agreeing = [...actual.clusters].filter((cluster, i) => cluster === expected.clusters[i]).length;
  assert.ok(agreeing >= 0.995 * data.x.length, `${agreeing} of ${data.x.length} rows have the same group`);
  if (options.init) return;
  // The fit of the graph's groups stops early on purpose.
  assert.is(actual.converged, actual.search.route === 'columns');
  const { model, components } = actual.model;
  const kind = {
    models: model,
    groups: components.length,
    factors: components[0].factorMean.length,
    ...slopes,
  };
  const { model: init } = await fit(data, { ...kind, backend: 'simd', maxIterations: 1, starts: 1 });
  // Far from a maximum the parameters' rounding moves the likelihood in the first order. The stopping rule allows it this much.
  await endsLikeFloat64(
    { data, options: { init, ...slopes, maxIterations: 2 }, noises: WORST_NOISE },
    backend,
    fitOn,
  );
}

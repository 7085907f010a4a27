// Whole fits that every back end must agree with float64 on. `library` is cwtfa, however it was loaded.
import * as assert from 'uvu/assert';
import { atLeast, close } from './assert.js';

async function agrees({ fit }, data, init, backend) {
  const [expected, actual] = [await fit(data, { init, backend: 'simd' }), await fit(data, { init, backend })];
  const name = `${init.model} ${init.tails}`;
  assert.is(actual.backend, backend);
  assert.ok(actual.converged, `${name} did not converge`);
  close(actual.logLik, expected.logLik, 0.1, name);
  const held = await fit(data, {
    init: actual.model,
    slopes: actual.slopes ?? undefined,
    maxIterations: 0,
    backend,
  });
  close(actual.logLik, held.logLik, 1e-6, `the saved model of ${name}`, true);
  atLeast(
    actual.clusters.filter((cluster, i) => cluster === expected.clusters[i]).length / actual.clusters.length,
    0.995,
    `equal labels of ${name}`,
  );
}

export async function agreesOnSteps(library, { x, y, cases }, backend) {
  for (const { start } of cases) await agrees(library, { x, y }, start, backend);
}

export async function agreesOnSimulation(library, backend) {
  const data = library.simulate({ rows: 2000, covariates: 50, groups: 3, factors: 2 });
  const init = structuredClone(data.model);
  for (const component of init.components)
    Object.assign(component, {
      df: 20,
      slopes: component.slopes.map(() => 0),
      noise: component.noise.map(() => 3),
    });
  await agrees(library, data, init, backend);
}

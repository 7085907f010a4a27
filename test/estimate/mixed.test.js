import { readFileSync } from 'node:fs';
import { fit, simulate } from 'cwtfa';
import Papa from 'papaparse';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MODEL_CODES } from '../../src/model/codes.js';
import { atLeast, atMost, close, neverFalls } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { mixedLogLik } from '../support/dense-mixed.js';
import { long } from '../support/data.js';
import { mixedModel, withHoles } from '../support/mixed-data.js';
import { plainSteps } from '../support/plain-steps.js';

const maxima = Papa.parse(readFileSync('test/fixtures/mixed-maxima.csv', 'utf8'), {
  header: true,
  skipEmptyLines: true,
}).data;

for (const [at, { file, flags, logLik, parameters }] of maxima.entries()) {
  (at % 4 === 0 ? test : long(test))(`${file} ${flags} reaches the maximum of a general optimiser`, () => {
    for (const [backend, tolerance] of Object.entries({ simd: 0.05, wasm: 0.2 })) {
      const result = JSON.parse(
        cwtfa(`fit test/fixtures/${file} ${flags} --json --backend ${backend}`).stdout,
      );
      close(result.logLik, Number(logLik), tolerance, backend);
      assert.is(result.parameters, Number(parameters));
    }
  });
}

const truth = mixedModel({ rounded: true, categories: true, closeness: 2 });
const whole = simulate(truth, { rows: 200 });
const holed = withHoles(whole, 0.2);

for (const [name, data] of Object.entries({ complete: whole, incomplete: holed })) {
  long(test)(
    `no plain step falls, for any model and either kind of slopes, on ${name} rounded data with categories`,
    async () => {
      for (const code of MODEL_CODES) {
        for (const slopes of ['full', 'factors']) {
          const trace = await plainSteps(truth, data, code, { slopes }, { incomplete: data === holed });
          neverFalls(trace, `${code} ${slopes}`);
          atLeast(trace.at(-1), trace[0] + 1);
        }
      }
    },
  );
}

long(test)('every model, by both algorithms, reports the dense likelihood of what it saves', async () => {
  const data = { ...holed, weights: holed.x.map((_, i) => 1 + (i % 3)) };
  for (const [at, models] of MODEL_CODES.entries()) {
    const slopes = at % 3 === 0 ? 'factors' : 'full';
    const options = {
      init: data.clusters,
      factors: 2,
      models,
      slopes,
      missing: 'fit',
      rounding: truth.rounding,
      maxIterations: 15,
    };
    for (const algorithm of ['fast', 'aecm']) {
      const result = await fit({ ...data, roles: undefined }, { ...options, algorithm });
      close(mixedLogLik(result.model, data), result.logLik, 1e-6, `${models} ${algorithm}`);
      if (algorithm === 'aecm') neverFalls(result.trace, models);
    }
  }
});

/** A fixed point of a wrong update is no maximum, so a small change of some parameter would gain. */
function checkMaximum(model, data, logLik) {
  const changes = [
    (one, step) => (one.noise[0] *= 1 + step),
    (one, step) => (one.mean[2] += step),
    (one, step) => (one.loadings[3][0] += step),
    (one, step) => (one.slopes[0] += step),
    (one, step) => (one.slopes[one.slopes.length - 1] += step),
    (one, step) => (one.intercept += step),
    (one, step) => (one.residualVariance *= 1 + step),
    (one, step) => (one.df *= 1 + step),
    (one, step) => one.responseDf && (one.responseDf *= 1 + step),
    (one, step) =>
      (one.levelProbabilities[1] = one.levelProbabilities[1].map((value, at) => value + (at ? step : -step))),
  ];
  for (const change of changes) {
    const [up, down] = [1e-4, -1e-4].map((step) => {
      const changed = structuredClone(model);
      change(changed.components[0], step);
      return mixedLogLik(changed, data) - logLik;
    });
    atMost(Math.abs(up - down) / 2e-4, 0.02, `the gradient of ${change}`);
  }
}

for (const tails of ['joint', 'separate']) {
  test(`with everything at once and ${tails} tails, both algorithms end at a maximum of the dense likelihood`, async () => {
    const model = mixedModel({ rounded: true, categories: true, outside: true, factors: 1, tails });
    for (const one of model.components) one.responseDf &&= 2;
    const data = withHoles(simulate(model, { rows: 400 }), 0.12, { separate: tails === 'separate' });
    const options = { missing: 'fit', rounding: model.rounding, tolerance: 1e-9, maxIterations: 3000 };
    const fast = await fit(data, { ...options, init: model });
    checkMaximum(fast.model, data, fast.logLik);
    const paper = await fit(data, { ...options, init: fast.model, algorithm: 'aecm', maxIterations: 20 });
    close(paper.logLik, fast.logLik, 1e-5);
  });
}

test('many predictors with missing cells reach the same slopes by conjugate gradients', async () => {
  const data = withHoles(simulate({ rows: 3000, covariates: 190, groups: 1, factors: 2 }), 0.05);
  const options = { groups: 1, factors: 2, models: 'UUUU', missing: 'fit', tolerance: 1e-4 };
  const [all, some] = [
    await fit(data, options),
    await fit(data, { ...options, covariates: data.names, predictors: data.names.slice(40) }),
  ];
  close(all.model.components[0].slopes, data.model.components[0].slopes, 0.06);
  assert.equal([all.converged, some.converged, some.parameters], [true, true, all.parameters - 40]);
  close(
    (
      await fit(data, {
        ...options,
        init: some.model,
        covariates: data.names,
        predictors: data.names.slice(40),
      })
    ).trace[0],
    some.logLik,
    1e-4,
  );
});

test.run();

import { fit, readData } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { close, neverFalls } from '../support/assert.js';
import { rowsIn, sharedPath, steps, voles, withShared } from '../support/data.js';
import { covariance, denseLogLik } from '../support/dense.js';

const data = { x: steps.x, y: steps.y };

/** Absolute for the log-likelihood, relative for the parameters. The reference has 13 digits. */
const TOLERANCES = { simd: [1e-8, 1e-8], wasm: [2e-3, 1e-4], cpu: [2e-3, 1e-4] };

/** Loadings are compared through the covariance, which no rotation changes. */
const invariants = ({ components }) =>
  [...components]
    .sort((a, b) => b.proportion - a.proportion)
    .map((one) => [
      one.proportion,
      one.mean,
      one.noise,
      covariance(one),
      one.intercept,
      one.slopes,
      one.residualVariance,
      one.df ?? 0,
      one.responseDf ?? 0,
    ]);

for (const expected of steps.cases) {
  const init = expected.start;
  const name = `${init.model} ${init.tails}`;

  for (const [backend, [forLogLik, forParameters]] of Object.entries(TOLERANCES)) {
    test(`${name}: the start and one AECM iteration on ${backend}`, async () => {
      const result = await fit(data, { init, backend, algorithm: 'aecm', maxIterations: 1 });
      close(result.trace, [expected.startLogLik, expected.afterOneAecmLogLik], forLogLik);
      close(
        invariants(result.model),
        invariants(expected.afterOneAecmIteration),
        forParameters,
        'parameters',
        true,
      );
      assert.is(result.parameters, expected.parameters);
    });
  }

  test(`${name}: both algorithms converge to the reference`, async () => {
    for (const algorithm of ['fast', 'aecm']) {
      const result = await fit(data, { init, algorithm, tolerance: 1e-5, maxIterations: 5000 });
      assert.ok(result.converged);
      close(result.logLik, expected.convergedLogLik, 1e-3, algorithm);
      close(denseLogLik(result.model, data), result.logLik, 1e-7, 'the saved model');
      // The default algorithm records no step that falls, so invariants.test.js checks its plain steps.
      if (algorithm === 'aecm') neverFalls(result.trace);
    }
  });
}

withShared(test)('flexCWM 1.92, VVV', async () => {
  const input = await voles({ covariates: ['L2.Condylo', 'B3.Zyg', 'H1.Skull'] });
  const result = await fit(input, {
    init: input.truth,
    factors: 1,
    models: 'UUUU',
    tails: 'gaussian',
    tolerance: 1e-4,
  });
  close([result.logLik, result.parameters], [-1266.5704, 29], 0.01);
});

const WITHOUT_RESPONSE = [
  ['EMMIXmfa unique/unique', 'UUUU', 'joint', -1365.4436, 39],
  ['EMMIXmfa unique/common', 'UUCU', 'joint', -1379.5266, 33],
  ['EMMIXmfa common/common', 'UCCU', 'joint', -1382.6741, 27],
  ['pgmm CCC', 'UCCC', 'gaussian', -1428.9393, 20],
  ['pgmm CCU', 'UCCU', 'gaussian', -1382.8317, 25],
  ['pgmm CUC', 'UCUC', 'gaussian', -1425.7668, 21],
  ['pgmm CUU', 'UCUU', 'gaussian', -1368.5594, 31],
  ['pgmm UCC', 'UUCC', 'gaussian', -1433.2216, 26],
  ['pgmm UCU', 'UUCU', 'gaussian', -1379.4038, 31],
  ['pgmm UUC', 'UUUC', 'gaussian', -1418.2156, 27],
  ['pgmm UUU', 'UUUU', 'gaussian', -1365.1144, 37],
];
const skulls = () => readData(sharedPath('data/voles.csv'), { ignore: ['Age'], truth: 'Species' });

for (const [program, models, tails, logLik, parameters] of WITHOUT_RESPONSE) {
  withShared(test)(program, async () => {
    const input = await skulls();
    const result = await fit(input, { init: input.truth, factors: 1, models, tails, tolerance: 1e-4 });
    close([result.logLik, result.parameters], [logLik, parameters], 0.01);
  });
}

withShared(test)('EMMIXmfa mcfa on standardised columns', async () => {
  const input = await skulls();
  const result = await fit(input, {
    groups: 2,
    factors: 2,
    models: 'UFCU',
    tails: 'gaussian',
    standardize: true,
    tolerance: 1e-4,
  });
  const rows = rowsIn(input);
  const logDeviations = rows[0].map((_, j) => {
    const mean = rows.reduce((sum, row) => sum + row[j], 0) / 86;
    return Math.log(rows.reduce((sum, row) => sum + (row[j] - mean) ** 2, 0) / 85) / 2;
  });
  close([result.logLik + 86 * logDeviations.reduce((a, b) => a + b), result.parameters], [-485.69, 25], 0.01);
});

test.run();

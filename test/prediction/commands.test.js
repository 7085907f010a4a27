import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fit, impute, parseModel, predict, readData, simulate } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { atLeast, close, refuses } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, rowsIn, scratch } from '../support/data.js';

const pathOf = (name) => `test/fixtures/reports/${name}.csv`;
const codesOf = ({ notes }) => notes.map(({ code }) => code);
const tableOf = (text) => {
  const [header, ...lines] = text
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  return lines.map((cells) => Object.fromEntries(header.map((name, at) => [name, cells[at]])));
};

function run(name, flags) {
  const out = join(scratch, name);
  const { stdout, stderr, status } = cwtfa(`fit ${pathOf(name)} --truth class --quiet --out ${out} ${flags}`);
  assert.is(status, 0, stderr);
  const read = (file) => readFileSync(join(out, file), 'utf8');
  return {
    stdout,
    stderr,
    read,
    model: join(out, 'model.json'),
    coefficients: tableOf(read('coefficients.csv')),
  };
}

test('groups on the ceiling of a censored response get a note', () =>
  assert.match(
    run('censored', '--response score --groups 4 --factors 1 --models UUCU').stderr,
    /Groups? [\d, ]+ sits? on the ceiling of the response "score", the tied value 75,/,
  ));

test('a numeric predictor that separates the responses gets the note', () =>
  assert.match(
    run('separation', '--response y --covariates x1,x2,x3 --predictors x1,x2,x3,sign --groups 2').stderr,
    /predicted without error in group 1 \(by "sign"\)/,
  ));

long(test)('a group of zeros is named, and its slopes are not shown', () => {
  for (const more of ['', ' --groups 2 --slopes full']) {
    const { stdout, stderr, coefficients } = run(
      'zip',
      `--response visits --family poisson --predictors x1,x2 --no-covariates${more}`,
    );
    assert.match(stderr, /Group 2 is a group of zeros/);
    assert.not.match(stderr + stdout, /without error|fewer groups|e\+\d/);
    assert.equal(
      coefficients.filter(({ estimate }) => estimate === '').map(({ group, term }) => group + term),
      ['2x1', '2x2'],
    );
  }
});

long(test)('a collinear predictor is left out with a note, and counts for no parameter', () => {
  const { stdout, stderr, coefficients } = run(
    'collinear',
    '--response y --predictors dose,age,cohort1,cohort2,cohort3 --no-covariates',
  );
  assert.match(stderr, /exactly collinear: "cohort3"/);
  assert.match(stdout, / 14 parameters/);
  assert.equal(
    coefficients.slice(0, 5).map(({ term }) => term),
    ['intercept', 'dose', 'age', 'cohort1', 'cohort2'],
  );
});

test('the slope of a level that a group lacks is shown as not estimated, and never as 0', () => {
  const { x, y, clusters } = simulate({ rows: 300, covariates: 2, groups: 2, factors: 0, df: Infinity });
  const lines = x.map((row, i) =>
    [...row.map((value) => value + 50 * clusters[i]), 'abc'[i % (2 + clusters[i])], y[i]].join(),
  );
  const [file, out] = [fileOf(['u,v,kind,y', ...lines].join('\n')), join(scratch, 'level')];
  const { stdout, stderr } = cwtfa(
    `fit ${file} --response y --predictors u,v,kind --covariates u,v --groups 2 --factors 0 --models UUUU --bootstrap 5 --out ${out}`,
  );
  assert.match(stderr, /1 slope cannot be estimated.*"kind=c" in group \d/);
  assert.match(stdout, /\(1 slope not estimated\)/);
  for (const name of ['coefficients.csv', 'parameters.csv']) {
    const slopes = tableOf(readFileSync(join(out, name), 'utf8')).filter(({ term }) => term === 'kind=c');
    assert.equal(slopes.map(({ estimate, se }) => [estimate === '', se === ''].join()).sort(), [
      'false,false',
      'true,true',
    ]);
  }
  assert.match(readFileSync(join(out, 'report.html'), 'utf8'), /<td>not estimated<\/td>/);
});

long(test)('the held-out error stands beside ridge, ahead of the R² of the training rows', () => {
  const { stdout, read } = run('exposure', '--response events --family poisson --exposure exposure');
  assert.match(
    stdout,
    /^2 groups in 800 rows[^]*on rows held out\n.*\n +this model +0\.9\d.*\n +one ridge regression +0\.7\d[^]*ARI 0\.9/,
  );
  assert.not.match(stdout.split('held out')[0], /R²/);
  const page = read('report.html').split('<script')[0];
  assert.ok(page.indexOf('How well it predicts new rows') < page.indexOf('R²'));
});

long(test)('an exposure multiplies the mean, in the fit and in all that uses the model', async () => {
  const data = await readData(pathOf('exposure'), {
    response: 'events',
    exposure: 'exposure',
    ignore: ['class'],
  });
  const named = { groups: 2, factors: 0, models: 'UUCC', tolerance: 1e-8 };
  const [result, x] = [await fit(data, named), rowsIn(data)];
  const { model } = result;
  assert.equal(
    [model.version, model.family, model.covariates, model.components[0].slopes.length],
    [5, 'poisson', ['x1', 'x2'], 2],
  );
  assert.equal(
    parseModel(readFileSync('test/fixtures/models/model-v5-exposure.json', 'utf8')).predictors.at(-1)
      .exposure,
    true,
  );
  const { fittedByGroup, logDensity } = await predict(model, data, { byGroup: true });
  const meanOf = ({ intercept, slopes }, [x1, x2, time]) =>
    time * Math.exp(intercept + slopes[0] * x1 + slopes[1] * x2);
  close(
    fittedByGroup,
    x.map((row) => model.components.map((one) => meanOf(one, row))),
    1e-9,
    'the mean',
    true,
  );
  close(
    logDensity.reduce((sum, value) => sum + value),
    result.logLik,
    1e-6,
  );
  // At a maximum, each group's fitted counts add up to its observed ones.
  for (const g of [0, 1])
    close(
      x.reduce((sum, _, i) => sum + result.responsibilities[i][g] * (data.y[i] - fittedByGroup[i][g]), 0),
      0,
      0.05,
    );
  const inDays = await fit({ ...data, x: x.map(([x1, x2, time]) => [x1, x2, 365 * time]) }, named);
  close(inDays.model.components[0].intercept, model.components[0].intercept - Math.log(365), 1e-5);
  for (const options of [
    { slopes: 'factors', factors: 1 },
    { slopes: 'shrunk' },
    { transform: 'asinh' },
    { init: model, maxIterations: 0 },
  ])
    atLeast((await predict((await fit(data, { ...named, ...options })).model, data)).score.rSquared, 0.75);
  const drawn = simulate(model, { rows: 4000 });
  close(
    (await fit(drawn, { init: model })).model.components.map(({ slopes }) => slopes[0]).sort(),
    model.components.map(({ slopes }) => slopes[0]).sort(),
    0.03,
  );
  close((await impute(model, { x: [[0, 0, NaN]] })).x[0][2], Math.exp(model.predictors.at(-1).mean), 1e-9);
  await refuses(
    () => predict(model, { x: [[0, 0, 0]] }),
    'invalid-data',
    /"exposure", is 0, but an exposure must be above 0/,
  );
  await refuses(() => fit(data, { family: 'gaussian' }), 'invalid-option', /family poisson/);
  await refuses(() => fit(data, { predictors: ['exposure'] }), 'invalid-option', /is the exposure/);
});

long(test)(
  "predict gives each group's curve, flags rows far outside, and takes --out and --json",
  async () => {
    const roles = '--response y --predictors day,day2 --no-covariates';
    // Only a fit with folds has the training ranges.
    for (const more of [' --groups 3', '']) {
      const { model } = run('quad', roles + more);
      const { components } = parseModel(readFileSync(model, 'utf8'));
      const grid = cwtfa(`predict ${model} ${pathOf('quad-grid')} --by-group`);
      const [, second] = tableOf(grid.stdout);
      close(
        [1, 2, 3].map((g) => Number(second[`fitted_${g}`])),
        components.map(({ intercept, slopes }) => intercept + 74 * slopes[0] + 5476 * slopes[1]),
        1e-9,
      );
      assert.not.match(grid.stderr, /far outside/);
      const far = cwtfa(`predict ${model} ${pathOf('quad-far')}`);
      assert.equal(
        tableOf(far.stdout).map(({ extrapolated }) => extrapolated),
        ['0', '0', '1', '1'],
      );
      assert.match(far.stderr, /2 rows of 4 lie far outside the training data, in "day", "day2"/);
    }
    const [model, out] = [join(scratch, 'quad/model.json'), join(scratch, 'new')];
    const plain = cwtfa(`predict ${model} ${pathOf('quad')}`);
    assert.match(plain.stderr, /On the 600 rows with the response: R² .*one ridge regression/);
    const { score, rows, extrapolated } = JSON.parse(
      cwtfa(`predict ${model} ${pathOf('quad')} --json --out ${out}`).stdout,
    );
    assert.equal(
      [rows, extrapolated, score.rows, readFileSync(join(out, 'rows.csv'), 'utf8')],
      [600, 0, 600, plain.stdout],
    );
    assert.match(
      cwtfa(`predict ${model} ${pathOf('quad')} --out ${join(scratch, 'quad')}`).stderr,
      /model.json there is an input/,
    );
    assert.is(JSON.parse(cwtfa(`predict ${model} absent.csv --json`).stdout).error.code, 'invalid-file');
  },
);

test('a covariate far outside, or a level that is new, is flagged too', async () => {
  const { x, y } = simulate({ rows: 300, covariates: 3, groups: 2, factors: 1 });
  const data = { x, y, categorical: { kind: y.map((_, i) => 'ab'[i % 2]) } };
  const { model } = await fit(data, { groups: 2, factors: 1, models: 'UUUU' });
  assert.equal((await predict(model, data)).extrapolated.filter(Boolean), []);
  const { extrapolated, notes } = await predict(model, {
    x: [x[0], [x[0][0], 500, x[0][2]], x[0]],
    categorical: { kind: ['a', 'a', 'c'] },
  });
  assert.equal(extrapolated, [false, true, true]);
  assert.match(notes.find(({ code }) => code === 'extrapolated').text, /in "x2"\./);
  assert.ok(codesOf({ notes }).includes('unseen-levels'));
});

long(test)('the summary of the goal prediction has the error and the columns, and no groups', () => {
  const { stdout, coefficients, model } = run('censored', '--response score --goal prediction');
  assert.match(stdout, /^Predicting score on rows held out[^]*How much each column matters\n.*\n +x1 /);
  assert.ok(stdout.split('\n').length < 25 && coefficients.length > 4 && existsSync(model));
});

test.run();

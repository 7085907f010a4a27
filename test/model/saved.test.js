import { readFileSync } from 'node:fs';
import { CwtfaError, parseModel, predict, readData, simulate } from 'cwtfa/node';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { allFinite, close, refuses } from '../support/assert.js';
import { rowsIn, steps, wine } from '../support/data.js';
import { mixedRows } from '../support/dense-mixed.js';
import { denseRows } from '../support/dense.js';

/** Written by the first release. It must open, whole, in every later one. */
const versionOne = readFileSync('test/fixtures/models/model-v1.json', 'utf8');

test('a version 1 file opens whole, and gives its density', async () => {
  const model = parseModel(versionOne);
  assert.equal(model, JSON.parse(versionOne));
  const data = await wine();
  const expected = denseRows(JSON.parse(versionOne), { x: rowsIn(data), y: data.y }).map(
    ({ logDensity }) => logDensity,
  );
  close((await predict(model, data)).logDensity, expected, 1e-7);
});

const versionTwo = readFileSync('test/fixtures/models/model-v2.json', 'utf8');
const mixed = await readData('test/fixtures/mixed.csv', {
  response: 'spend',
  covariates: ['x1', 'x2', 'x3', 'item1', 'dose'],
  categorical: ['sex', 'region'],
});

test('a version 2 file opens whole, and gives its density', async () => {
  const saved = JSON.parse(versionTwo);
  assert.equal([parseModel(versionTwo), saved.version], [saved, 2]);
  const expected = mixedRows(saved, { ...mixed, x: rowsIn(mixed) }).map(({ logDensity }) => logDensity);
  close((await predict(saved, mixed)).logDensity, expected, 1e-7);
});

const base = steps.cases[16].start;
const second = JSON.parse(versionTwo);
const changed = (change, source = base) => {
  const model = structuredClone(source);
  change(model, model.components[1]);
  return model;
};

const DAMAGED = [
  ['{"format": "cwtfa-model", ', /not valid JSON/],
  ['[]', /not a cwtfa model/],
  [changed((model) => (model.version = 6)), /version 6, which is newer/],
  [changed((model) => model.predictors.pop(), second), /slopes should have 4 entries/],
  [changed((model) => model.categorical[0].levels.reverse(), second), /two different lists of levels/],
  [changed((model) => (model.rounding.z = 1), second), /rounding names "z"/],
  [changed((_, one) => (one.levelProbabilities[0][0] += 0.5), second), /levelProbabilities\[0\] adds up to/],
  [changed((model) => (model.model = 'XXXX')), /model should be one of/],
  [changed((model) => (model.model = 'UUUU')), /only F models/],
  [changed((model) => (model.components = [])), /no components/],
  [changed((_, one) => one.mean.pop()), /components\[1\].mean should have 7 entries/],
  [changed((_, one) => one.loadings[3].push(1)), /loadings\[3\]/],
  [changed((_, one) => (one.noise[2] = 0)), /noise\[2\] should be positive/],
  [changed((_, one) => (one.slopes[0] = null)), /slopes\[0\] should be a finite number/],
  [changed((_, one) => (one.df = null)), /df should be/],
  [changed((_, one) => (one.proportion = 0.9)), /add up to/],
  [
    changed(
      (_, one) =>
        (one.factorCovariance = [
          [1, 2],
          [2, 1],
        ]),
    ),
    /positive semi-definite/,
  ],
];

for (const [model, message] of DAMAGED)
  test(`parseModel refuses with ${message}`, () =>
    refuses(() => parseModel(model), 'invalid-model', message));

const pathsOf = (value) =>
  value && typeof value === 'object'
    ? Object.keys(value).flatMap((key) => [[key], ...pathsOf(value[key]).map((path) => [key, ...path])])
    : [];

const firstRows = (values) => Array.from(values.slice(0, 5));
const SOURCES = [
  [base, { x: firstRows(steps.x), y: firstRows(steps.y) }],
  [
    second,
    {
      x: firstRows(rowsIn(mixed)),
      y: firstRows(mixed.y),
      names: mixed.names,
      categorical: { sex: firstRows(mixed.categorical.sex), region: firstRows(mixed.categorical.region) },
    },
  ],
];

for (const [source, input] of SOURCES)
  test(`any damaged model of version ${source.version} gives finite results or a CwtfaError`, async () => {
    const values = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.double(),
      fc.constantFrom(undefined, 0, -1, 1e149, 1e-149, 1e300),
    );
    let accepted = 0;
    const property = fc.asyncProperty(
      fc.array(fc.tuple(fc.constantFrom(...pathsOf(source)), values), { minLength: 1, maxLength: 2 }),
      async (edits) => {
        const model = structuredClone(source);
        for (const [path, value] of edits)
          Reflect.set(
            Object(path.slice(0, -1).reduce((parent, key) => parent?.[key], model)),
            path.at(-1),
            value,
          );
        for (const use of [() => predict(model, input), () => simulate(parseModel(model), { rows: 5 })]) {
          const outcome = await Promise.resolve()
            .then(use)
            .catch((error) => error);
          if (outcome instanceof Error) assert.instance(outcome, CwtfaError, outcome.stack);
          else allFinite(outcome, `result ${++accepted}`);
        }
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 1500 });
    assert.ok(accepted > 100);
  });

test('simulate follows its seed and its sizes', async () => {
  const sizes = { rows: 7, covariates: 3, groups: 2, factors: 1 };
  assert.equal(simulate(sizes), simulate({ ...sizes, seed: 1 }));
  assert.not.equal(simulate(sizes).x, simulate({ ...sizes, seed: 2 }).x);
  assert.equal(simulate(simulate(sizes).model, { rows: 7 }), simulate(sizes));
  await refuses(() => simulate({ ...sizes, factors: 3 }), 'invalid-option', /less than/);
  await refuses(() => simulate({ rows: 1e9 }), 'limit-exceeded', /streams/);
});

test.run();

// The slips that callers of the library make, each of which must be named.
import { alignRows, fit, impute, predict, readData, simulate, testGroups } from 'cwtfa/node';
import { report } from 'cwtfa/report';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { refuses } from '../support/assert.js';
import { fileOf } from '../support/data.js';

const drawn = simulate({ rows: 90, covariates: 3, groups: 1, factors: 0 });
const { x, y } = drawn;
const names = ['a', 'b', 'c'];
const ONE = { groups: 1, factors: 0, models: 'UUUU' };
const { model } = await fit({ x, y }, ONE);
const records = x.map(([a, b]) => ({ a, b }));

const NOTED = [
  [{ x, Y: y }, /"Y" has no effect among the data\. Did you mean "y"/],
  [{ x, groups: 2 }, /"groups" has no effect.*fit\(\{ x \}, \{ groups: … \}\)/],
  [{ x, model: 'CCCC' }, /"model" has no effect.*\{ models: … \}/],
  [{ x, weight: y }, /Did you mean "weights"/],
  [{ x, names, response: 'a' }, /there is no y\. So "a" is clustered on/],
  [{ x, names, response: 'z' }, /names "z", but there is no y/],
];

for (const [data, note] of NOTED)
  test(`a fit runs with the note ${note}`, async () =>
    assert.match((await fit(data, ONE)).warnings[0], note));

test('the other functions give such notes too, and none for what the library returns', async () => {
  const slip = { x, Y: y };
  const results = [predict(model, slip), impute(model, slip), testGroups(slip, { ...ONE, replicates: 1 })];
  for (const { warnings } of await Promise.all(results)) assert.match(warnings[0], /"Y" has no effect/);
  for (const data of [drawn, { ...drawn, y: undefined }, await impute(model, { x, y })])
    assert.equal((await fit(data, ONE)).warnings, []);
});

const pending = Promise.resolve();
const REFUSED = [
  [() => fit(pending), /The data are a promise that lacks its await/],
  [() => fit({ x: pending }), /x is a promise that lacks its await/],
  [() => fit({ x, y: pending }), /y is a promise that lacks its await/],
  [() => predict(model, pending), /await/],
  [() => report(pending, drawn), /first argument is a promise that lacks its await/],
  [() => predict(pending, { x }), /It is a promise: await/, 'invalid-model'],
  [() => predict(pending.model, { x }), /if fit lacks its await/, 'invalid-model'],
  [() => fit(x), /rows were passed by themselves.*\{ x \}/],
  [() => fit(x, y), /rows were passed by themselves.*\{ x, y \}/],
  [() => fit({ data: Float64Array.of(1, 2), shape: [2, 1] }), /rows were passed by themselves/],
  [() => fit({ X: x }), /no x\. They have "X"/],
  [() => fit(records), /list of objects.*names = \["a", "b"\]/],
  [() => fit({ x: records }), /x\[0\] is an object.*row\[name\]/],
  [() => fit({ x: x.map((row) => row.map(String)) }), /a string and not a number.*Number/],
  [() => fit({ x, y: y.map(String) }), /y\[\d+\].*a string and not a number/],
];

for (const [call, message, code = 'invalid-data'] of REFUSED)
  test(`${call} is refused by name`, () => refuses(call, code, message));

test('the results for a file with dropped rows say so, and can be lined up with it', async () => {
  const lines = x.map((row, i) => (i === 1 || i === 89 ? '1,NA,2' : row.join()));
  const data = await readData(fileOf([names.join(), ...lines].join('\n')));
  const { warnings, tailWeights } = await fit(data, ONE);
  assert.match(warnings[0], /leave out 2 rows of the file's 90.*alignRows/);
  assert.equal(alignRows(data, tailWeights), [tailWeights[0], null, ...tailWeights.slice(1), null]);
  await refuses(() => alignRows(data, y), 'invalid-data', /90 entries/);
});

test.run();

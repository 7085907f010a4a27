import { adjustedRandIndex, fit, predict, simulate } from 'cwtfa';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { allSensible, atLeast, close, refuses } from '../support/assert.js';
import { long } from '../support/data.js';

const { x, y, clusters: truth } = simulate({ rows: 240, covariates: 6, groups: 2, factors: 1, seed: 3 });
const ONE = { groups: 2, factors: 1, models: 'UUUU' };
const clean = await fit({ x, y }, ONE);

test('constant, duplicated and collinear columns are left out by name, and predict knows', async () => {
  const wider = x.map((row) => [7, ...row, row[1], 3 * row[0] - row[2] + 5]);
  const names = ['flat', 'a', 'b', 'c', 'd', 'e', 'f', 'copy', 'mix'];
  const result = await fit({ x: wider, y, names }, ONE);
  assert.equal(result.model.covariates, names.slice(1, 7));
  assert.match(result.warnings[0], /constant.*"flat"/);
  assert.match(result.warnings[1], /"copy" \(from "b"\), "mix" \(from "a", "c"\)/);
  close(result.logLik, clean.logLik, 1e-9);
  for (const input of [
    { x: wider, y },
    { x, y },
    { x: wider, y, names },
  ])
    assert.equal((await predict(result.model, input)).clusters, result.clusters);
});

test('a copy is found among more columns than rows, and a near copy is kept', async () => {
  const wide = simulate({ rows: 60, covariates: 400, groups: 1, factors: 1 });
  const result = await fit(
    { x: wide.x.map((row, i) => [...row, 1 - 2 * row[17], row[5] + (i === 31 ? 0.01 : 0)]) },
    { ...ONE, groups: 1 },
  );
  assert.equal(result.model.omitted, [{ name: 'x401', index: 400 }]);
});

test('a column that is constant but for one row is kept', async () => {
  const large = simulate({ rows: 3000, covariates: 4, groups: 1, factors: 1 });
  const result = await fit(
    { x: large.x.map((row, i) => [...row, Number(i === 2345)]) },
    { ...ONE, groups: 1, tails: 'gaussian' },
  );
  assert.is(result.model.covariates.length, 5);
});

test('an exactly linear or constant response is refused with its cause', async () => {
  await refuses(
    () => fit({ x, y: x.map((row) => 2 * row[0] - row[3] + 1) }),
    'no-sound-fit',
    /exact linear function of "x1", "x4"/,
    /Leave out/,
  );
  await refuses(() => fit({ x, y: y.map(() => 3) }), 'invalid-data', /constant/);
  await refuses(() => fit({ x: x.map(() => [1, 2]) }), 'invalid-data', /Every covariate is constant/);
});

test('a response that is exact within each group moves the slopes to the factors, and says so', async () => {
  const exact = x.map((row, i) => row.reduce((sum, value, j) => sum + (truth[i] ? j + 1 : -1) * value, 0));
  const result = await fit({ x, y: exact }, { ...ONE, init: truth });
  assert.is(result.slopes, 'factors');
  assert.match(result.warnings.join(), /no start with full slopes survived.*fits the response exactly/);
  await refuses(
    () => fit({ x, y: exact }, { ...ONE, init: truth, slopes: 'full' }),
    'no-sound-fit',
    /fits the response exactly/,
    /Try/,
  );
});

test('values near 1e9 with a spread of 1 fit as they do near 0', async () => {
  for (const backend of ['simd', 'wasm']) {
    const result = await fit(
      { x: x.map((row) => row.map((value) => value + 1e9)), y: y.map((value) => value - 1e9) },
      { ...ONE, backend },
    );
    close(result.logLik, clean.logLik, 0.02);
    assert.equal(result.clusters, clean.clusters);
  }
});

long(test)('columns whose scales differ by 1e12 fit as equal ones do, under every model', async () => {
  const scaled = x.map(([a, b, ...rest]) => [a * 1e6, b * 1e-6, ...rest]);
  for (const backend of ['simd', 'wasm'])
    close((await fit({ x: scaled, y }, { ...ONE, backend })).logLik, clean.logLik, 0.02);
  const all = await fit({ x: scaled, y }, { groups: 2, factors: 1 });
  // The variances of the first column are near 1e12.
  allSensible(all, 1e15);
  atLeast(adjustedRandIndex(all.clusters, truth), 0.95);
});

test('repeated rows do not become groups', async () => {
  const repeated = [...x.keys(), ...new Array(12).fill(0), ...new Array(12).fill(1)];
  const result = await fit(
    { x: repeated.map((i) => x[i]), y: repeated.map((i) => y[i]) },
    { ...ONE, groups: [2, 3, 4] },
  );
  for (const { noise, residualVariance } of result.model.components)
    atLeast(Math.min(Math.max(...noise), residualVariance), 1e-3);
});

test('without rounding, a split along a 0/1 column is degenerate, is listed, and is never chosen', async () => {
  const input = { x: x.map((row, i) => [...row, truth[i]]), y };
  const { candidates, model } = await fit(input, {
    factors: 1,
    init: truth,
    models: ['UUUU', 'UUCU', 'UUUC'],
    rounding: 'none',
  });
  assert.equal(
    candidates.map(({ status }) => status),
    ['degenerate', 'degenerate', 'ok'],
  );
  assert.equal([candidates[0].reason, candidates[0].bic], ['column "x7" is constant within a group', null]);
  assert.is(model.model, 'UUUC');
  await refuses(
    () => fit(input, { ...ONE, init: truth, rounding: 'none' }),
    'no-sound-fit',
    /"x7"/,
    /few distinct values/,
  );
});

long(test)('heavily tied columns give a sound fit', async () => {
  const result = await fit(
    { x: x.map((row, i) => [...row.map(Math.round), Number(i % 7 === 0)]), y },
    { groups: [1, 2, 3, 4], factors: 1, starts: 3 },
  );
  allSensible(result, 1e5);
  atLeast(adjustedRandIndex(result.clusters, truth), 0.9);
});

test('one covariate fits with no factors, and two with what they identify', async () => {
  const line = simulate({ rows: 300, covariates: 1, groups: 2, seed: 4 });
  const result = await fit(line, { groups: [1, 2, 3] });
  assert.equal([result.model.components.length, result.scores[0]], [2, []]);
  atLeast(adjustedRandIndex(result.clusters, line.clusters), 0.9);
  const { candidates } = await fit(
    { x: x.map((row) => row.slice(0, 2)), y },
    { groups: 2, models: ['UUUU', 'UUUC'] },
  );
  assert.equal(
    candidates.map(({ factors, status }) => `${factors} ${status}`),
    ['0 ok', '0 ok', '1 skipped', '1 ok'],
  );
});

test('more factors than the data can identify are skipped, or refused if nothing else was asked', async () => {
  const { candidates } = await fit({ x, y }, { ...ONE, factors: [3, 4, 6] });
  assert.equal(
    candidates.map(({ status }) => status),
    ['ok', 'skipped', 'skipped'],
  );
  await refuses(() => fit({ x, y }, { ...ONE, factors: 4 }), 'no-sound-fit', /at most 3 factors/);
});

test('the number of groups is never changed silently', async () => {
  const few = { x: x.slice(0, 20), y: y.slice(0, 20) };
  await refuses(() => fit(few, { ...ONE, groups: 8 }), 'no-sound-fit', /needs at least 32 rows/);
  const result = await fit(few, { ...ONE, groups: [1, 8] });
  assert.match(result.warnings.join(), /No sound fit has 8 groups/);
});

test('a small group that fits its response far too well is degenerate', async () => {
  const lucky = y.map((value, i) => (i < 12 ? 30 + x[i][0] + 1e-3 * Math.sin(i * i) : value));
  const init = truth.map((group, i) => (i < 12 ? 2 : group));
  await refuses(
    () => fit({ x, y: lucky }, { factors: 1, models: 'UCCU', slopes: 'full', init }),
    'no-sound-fit',
    /12 rows has .* times the pooled/,
  );
});

test('a t group cannot shrink onto a few rows if ν is estimated, and is degenerate if a low ν is fixed', async () => {
  const wide = { x: simulate({ rows: 14, covariates: 100, groups: 1, factors: 1, df: 2 }).x };
  const sizes = { groups: 1, factors: 3, models: 'UUUC' };
  const { converged, model } = await fit(wide, sizes);
  assert.ok(converged);
  atLeast(model.components[0].df + 3, (4 * 97) / (14 - 4));
  await refuses(() => fit(wide, { ...sizes, df: 2 }), 'no-sound-fit', /shrinks onto/, /gaussian tails/);
  assert.ok((await fit(wide, { ...sizes, tails: 'gaussian' })).converged);
});

test.run();

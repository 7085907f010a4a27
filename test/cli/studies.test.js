// What a scripted study needs: timings of equal work, designed simulations, and a paper's tables and figures.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { adjustedRandIndex, fit, parseModel, readData, simulate } from 'cwtfa/node';
import { DOMParser } from 'linkedom';
import Papa from 'papaparse';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MODEL_CODES } from '../../src/model/codes.js';
import { atLeast, atMost, close, refuses } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, scratch } from '../support/data.js';
import { array, npy, npz } from '../support/writers.js';

const tableIn = (text) => Papa.parse(text.trim(), { header: true, dynamicTyping: true }).data;
const textOf = (...path) => readFileSync(join(...path), 'utf8');
const succeeding = (line) => {
  const { status, stdout, stderr } = cwtfa(line);
  assert.is(status, 0, stderr);
  return stdout;
};
const SMALL = '--rows 400 --covariates 6 --groups 2 --factors 1 --repeats 1';

test('bench makes the same passes on each back end, and they end at one log-likelihood', () => {
  const { results, rows, covariates } = JSON.parse(
    succeeding(`bench ${SMALL} --backends wasm --passes 4 --json`),
  );
  assert.equal([rows, covariates], [400, 6]);
  assert.equal(
    results.map(({ backend, passes }) => `${backend} ${passes}`),
    ['simd 4', 'wasm 4'],
  );
  const [simd, wasm] = results;
  close(
    [wasm.speed, wasm.distance],
    [simd.seconds / wasm.seconds, Math.abs(wasm.logLik - simd.logLik) / 400],
    0,
  );
  atMost(wasm.distance, 1e-4);
  // Two passes more gain far more than that, so equal ends mean equal work.
  const [longer] = JSON.parse(succeeding(`bench ${SMALL} --backends simd --passes 6 --json`)).results;
  atLeast(longer.logLik - simd.logLik, 10 * Math.abs(wasm.logLik - simd.logLik));
  for (const { device, peakBytes, seconds } of results) assert.ok(device && peakBytes > 1e7 && seconds > 0);
});

long(test)("bench times a file with its roles and transform, in the fit's units", () => {
  const flags = '--response alcohol --transform log --groups 1 --factors 1';
  const { results } = JSON.parse(
    succeeding(`bench docs/wine.csv ${flags} --backends simd --passes 300 --json`),
  );
  const { logLik } = JSON.parse(succeeding(`fit docs/wine.csv ${flags} --models UUUU --json`));
  close(results[0].logLik, logLik, 0.05);
  assert.match(
    succeeding(`bench docs/wine.csv ${flags} --backends simd`),
    /^10 passes of UUUU .* over 178 rows and 12 covariates\n +back end +seconds +speed .*peak MB +distance +device\n +simd /,
  );
});

test('bench refuses what it cannot time, and fails for a named back end that does not work', () => {
  for (const [line, message] of [
    ['bench docs/wine.csv --rows 10', /size of a simulation/],
    ['bench --response y', /about a file/],
    ['bench --groups 2:3', /one model/],
    ['bench --backends gpu', /webgpu/],
    ['bench -', /standard input/],
    ['bench no-such-file.csv', /no-such-file/],
  ]) {
    const { status, stderr } = cwtfa(line);
    assert.is(status, 2, line);
    assert.match(stderr, message);
  }
  const { status, stdout, stderr } = cwtfa(`bench ${SMALL} --backends webgl --json`);
  assert.equal([status, JSON.parse(stdout).results.length], [1, 1]);
  assert.match(stderr, /webgl could not be timed/);
});

test('a simulation of each of the twenty models shares what its letters say, and nothing else', () => {
  const isSame = (values) => new Set(values.map((value) => JSON.stringify(value))).size === 1;
  for (const models of MODEL_CODES) {
    const { model } = simulate({ rows: 1, models });
    assert.equal(parseModel(model), model);
    const letter = (field) => (isSame(model.components.map((one) => one[field])) ? 'C' : 'U');
    const letters = [
      letter('residualVariance'),
      letter('factorCovariance') === 'U' ? 'F' : letter('loadings'),
      letter('noise'),
      isSame(model.components[0].noise) ? 'C' : 'U',
    ];
    assert.equal([letters.join(''), model.model], [models, models]);
  }
});

test('the separation is the distance between the nearest means, and decides how well they are found', async () => {
  const found = [];
  for (const models of ['CCCC', 'UFCU'])
    for (const separation of [1, 40]) {
      const data = simulate({ rows: 400, groups: 2, models, separation });
      const [first, second] = data.model.components.map(({ mean }) => mean);
      close(Math.hypot(...first.map((value, j) => value - second[j])), separation, 1e-9);
      const { clusters } = await fit({ x: data.x }, { groups: 2, factors: 2, models, starts: 4 });
      found.push(adjustedRandIndex(clusters, data.clusters) > 0.8);
    }
  assert.equal(found, [false, true, false, true]);
});

test('the seed of the design keeps the model while the rows change', () => {
  const [first, second] = [1, 2].map((seed) => simulate({ rows: 5, designSeed: 7, seed }));
  assert.equal([first.model, second.model], Array(2).fill(simulate({ rows: 1, seed: 7 }).model));
  assert.not.equal(first.x, second.x);
});

test('wild rows lie ten times as far from their mean, and the others are left as they were', async () => {
  const [clean, dirty] = [0, 0.1].map((contamination) => simulate({ rows: 2000, contamination }));
  close(dirty.wild.filter(Boolean).length, 200, 40);
  const deviations = ({ x, clusters, model }, i) =>
    x[i].map((value, j) => value - model.components[clusters[i]].mean[j]);
  dirty.wild.forEach((isWild, i) =>
    close(
      deviations(dirty, i),
      deviations(clean, i).map((value) => (isWild ? 10 : 1) * value),
      1e-9,
    ),
  );
  const printed = tableIn(succeeding('simulate --rows 2000 --contamination 0.1'));
  assert.equal(
    printed.map(({ wild }) => wild === 'yes'),
    dirty.wild,
  );
  for (const options of [{ contamination: 2 }, { separation: -1 }, { models: 'XXXX' }, { designSeed: 0.5 }])
    await refuses(() => simulate(options), 'invalid-option', new RegExp(Object.keys(options)[0]));
});

long(test)("a grid's tables hold its criteria, indexes and estimates, and its figures are SVG files", () => {
  const out = join(scratch, 'paper');
  const { candidates, model, bic, ari, intervals } = JSON.parse(
    succeeding(
      `fit docs/wine.csv --response alcohol --truth cultivar --transform proline=log --groups 2:3 --factors 1 --models UUUU,CCCU --search full --slopes full --criterion bic --bootstrap 20 --figures --json --out ${out}`,
    ),
  );
  const criteria = tableIn(textOf(out, 'criteria.csv'));
  assert.is(candidates.length, 4);
  for (const one of candidates) {
    assert.is(criteria.find((line) => line.model === one.model)[`bic_G${one.groups}_q1`], one.bic);
    assert.ok(one.ari > 0 && one.ari <= 1);
  }
  close(candidates.find((one) => one.bic === bic).ari, ari, 1e-12);
  assert.equal(textOf(out, 'criteria.md').match(/\*\*.*?\*\*/g), [
    `**${bic.toFixed(1)}**`,
    `**${ari.toFixed(2)}**`,
  ]);

  const lines = tableIn(textOf(out, 'parameters.csv')).filter(({ group }) => group === 2);
  const valuesOf = (name) =>
    lines.filter(({ parameter }) => parameter === name).map(({ estimate }) => estimate);
  const { df, loadings, noise, slopes } = model.components[1];
  assert.equal(['df', 'loading_1', 'noise', 'slope'].map(valuesOf), [[df], loadings.flat(), noise, slopes]);
  const last = lines.findLast(({ parameter }) => parameter === 'slope');
  assert.equal([/^log\(proline\)$/.test(last.term), last.refits], [true, intervals.refits]);
  assert.match(
    textOf(out, 'parameters.md'),
    /^\| Parameter \| Term \| Group 1 [^]*\| ν \|[^]*rest on \d+ bootstrap refits/,
  );

  const figures = readdirSync(out).filter((name) => name.endsWith('.svg'));
  atLeast(figures.length, 5);
  for (const name of figures) {
    const text = textOf(out, name);
    const root = new DOMParser().parseFromString(text, 'image/svg+xml').documentElement;
    assert.equal([root.tagName, root.getAttribute('xmlns')], ['svg', 'http://www.w3.org/2000/svg']);
    assert.not.match(text, /NaN|undefined|var\(--/);
  }
});

test('a later fit in the folder leaves no table or figure of the earlier model', () => {
  const out = join(scratch, 'twice');
  const contents = () =>
    readdirSync(out)
      .filter((name) => /\.(svg|md)$/.test(name))
      .map((name) => textOf(out, name));
  succeeding(`fit docs/wine.csv --groups 2 --factors 1 --models UUUU --out ${out} --figures`);
  const earlier = contents();
  atLeast(earlier.length, 4);
  succeeding(`fit docs/wine.csv --groups 1 --factors 2 --models UUUU --out ${out}`);
  assert.not.ok(contents().some((text) => earlier.includes(text)));
});

test("an archive's column_names name its matrix", async () => {
  const letters = Uint32Array.from('abcd', (letter) => letter.codePointAt(0));
  const rows = simulate({ rows: 30, covariates: 2, factors: 1 }).x;
  const file = fileOf(npz({ X: npy(rows), column_names: array('<U2', [2], letters) }));
  const { names, notes } = await readData(file);
  assert.equal([names, notes], [['ab', 'cd'], []]);
});

test.run();

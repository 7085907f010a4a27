import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fit, readData } from 'cwtfa/node';
import Papa from 'papaparse';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { close, refuses, withoutScript } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, scratch } from '../support/data.js';

const csv = (text) => Papa.parse(text, { skipEmptyLines: true, delimiter: ',', header: true }).data;
const source = csv(readFileSync('test/fixtures/mixed.csv', 'utf8'));
const holed = source.map((row, i) => ({
  id: String(i).padStart(4, '0'),
  ...row,
  ...(i % 10 === 1 && { x2: 'NA' }),
  ...(i % 10 === 2 && { region: '' }),
  ...(i % 50 === 3 && { spend: '' }),
}));
const file = fileOf(Papa.unparse(holed), 'holed.csv');
const ROLES =
  '--response spend --covariates x1,x2,x3,region --predictors x1,sex,dose --rounding x3=0.5,spend=0.1';
const SIZES = '--groups 2 --factors 1 --models UUUU';
const out = join(scratch, 'out');
const first = cwtfa(`fit ${file} ${ROLES} ${SIZES} --missing fit --out ${out}`);
const outputOf = (name) => readFileSync(join(out, name), 'utf8');
const modelFile = join(out, 'model.json');

test('the summary and the report name categories and terms, and the command repeats the fit', () => {
  assert.is(first.status, 0, first.stderr);
  assert.match(first.stderr, /1 text column as categorical: "region"[^]*110 rows of 500 with missing cells/);
  assert.match(
    first.stdout,
    /3 covariates, 1 categorical column and 2 other predictors[^]*region +N +\d+%[^]*sex=M/,
  );
  const report = outputOf('report.html');
  assert.match(report, /The categories[^]*sex=M/);
  assert.not.match(withoutScript(report), /NaN|undefined/);
  const command = /<pre><code>(.*?)<\/code>/
    .exec(report)[1]
    .replace(/<\/?span>|&(quot|#34|#39);/g, '')
    .trim();
  assert.equal(
    JSON.parse(cwtfa(`${command.replace('cwtfa ', '')} --json`).stdout).model,
    JSON.parse(outputOf('model.json')),
  );
});

test('readData carries the roles to fit, and a memory limit changes nothing', async () => {
  const roles = {
    response: 'spend',
    covariates: ['x1', 'x2', 'x3', 'region'],
    predictors: ['x1', 'sex', 'dose'],
    missing: 'fit',
  };
  const { model } = await fit(await readData(file, roles), {
    groups: 2,
    factors: 1,
    models: 'UUUU',
    rounding: { x3: 0.5, spend: 0.1 },
  });
  assert.equal(model, JSON.parse(outputOf('model.json')));
  assert.equal(
    JSON.parse(cwtfa(`fit ${file} ${ROLES} ${SIZES} --missing fit --memory-limit 128MB --json`).stdout).model,
    model,
  );
});

test('by default incomplete rows are dropped, and the note names the remedy', async () => {
  assert.match(cwtfa(`fit ${file} ${ROLES} ${SIZES}`).stderr, /Left out 110 rows of 500 .*use --missing fit/);
  const mostly = await readData('test/fixtures/holes.csv', { truth: 'class' });
  assert.equal([mostly.x.shape[0], mostly.roles], [500, { missing: 'fit' }]);
  assert.match(mostly.notices.join(), /dropping them would lose over half/);
  await refuses(
    () => readData('test/fixtures/holes.csv', { missing: 'drop' }),
    'invalid-file',
    /--missing fit/,
  );
});

test('predict gives the rows of the fit, and notes a new level', () => {
  const [expected, actual] = [
    csv(outputOf('rows.csv')),
    csv(cwtfa(`predict ${modelFile} ${file} --missing fit`).stdout),
  ];
  const numbers = (rows) => rows.map((row) => [row.cluster, row.probability_1, row.fitted].map(Number));
  close(numbers(actual), numbers(expected), 1e-8);
  const changed = fileOf(
    Papa.unparse(source.map((row, i) => ({ ...row, region: i === 0 ? 'Mars' : row.region }))),
  );
  assert.match(cwtfa(`predict ${modelFile} ${changed}`).stderr, /In 1 row, "region" has a level .*"Mars"/);
});

test('impute fills the holes, and leaves every other cell as it was', () => {
  const { stdout, stderr } = cwtfa(`impute ${modelFile} ${file}`);
  assert.match(stderr, /Filled in 110 cells/);
  assert.is(cwtfa(`impute ${modelFile} ${file} --memory-limit 128MB`).stdout, stdout);
  csv(stdout).forEach((row, i) => {
    assert.equal([row.id, row.sex, row.a], [holed[i].id, holed[i].sex, holed[i].a]);
    assert.match(row.region, i % 10 === 2 ? /^[NSW]$/ : source[i].region);
    close(Number(row.x2), Number(source[i].x2), i % 10 === 1 ? 12 : 0);
    assert.ok(row.spend !== '');
  });
});

test('simulated rows have the levels and the steps of the model', () => {
  const rows = csv(cwtfa(`simulate ${modelFile} --rows 200`).stdout);
  assert.equal(Object.keys(rows[0]), ['x1', 'x2', 'x3', 'dose', 'sex', 'region', 'spend', 'cluster']);
  assert.equal([...new Set(rows.map(({ region }) => region))].sort(), ['N', 'S', 'W']);
  assert.ok(rows.every(({ x3, spend }) => Number.isInteger(2 * x3) && /^-?\d+(\.\d)?$/.test(spend)));
});

test('thousands of levels are refused, in words or in numbers, and unused categories are pointed out', () => {
  const lines = Array.from({ length: 3000 }, (_, i) => `p${i},${7 * i},${Math.sin(i)},${'ab'[i % 2]}`);
  const wide = fileOf(['name,code,v,kind', ...lines].join('\n'));
  for (const column of ['name', 'code']) {
    const { status, stderr } = cwtfa(`fit ${wide} --categorical ${column}`);
    assert.is(status, 2);
    assert.match(stderr, new RegExp(`"${column}".* 500.*merge its rare levels`));
  }
  assert.match(cwtfa(`fit ${wide} --groups 1 --factors 0 --models UUUU`).stderr, /--categorical "kind"/);
});

test.run();

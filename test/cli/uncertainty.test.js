import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Papa from 'papaparse';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cwtfa } from '../support/command.js';
import { fileOf, long, scratch } from '../support/data.js';

const file = fileOf(cwtfa('simulate --rows 200 --covariates 4 --groups 2 --factors 1').stdout);
const FLAGS = '--response y --ignore cluster --factors 1 --models UUUU';
const out = join(scratch, 'out');
const table = (text) => Papa.parse(text, { header: true, skipEmptyLines: true, dynamicTyping: true }).data;
const parameters = () => table(readFileSync(join(out, 'parameters.csv'), 'utf8'));

test('--bootstrap puts intervals in the summary, in parameters.csv and in the JSON', () => {
  const line = `fit ${file} ${FLAGS} --groups 2 --bootstrap 20 --level 0.9`;
  const { stdout, stderr } = cwtfa(`${line} --out ${out}`);
  assert.match(stdout, /stability.*R²[^]*standard error +90% interval[^]*from 20 refits/);
  assert.match(stderr, /Wrote .*parameters\.csv/);
  const { intervals, stability } = JSON.parse(cwtfa(`${line} --json`).stdout);
  const second = parameters().filter(({ group }) => group === 2);
  assert.equal(
    second.find(({ parameter, term }) => parameter === 'slope' && term === 'x3'),
    { group: 2, parameter: 'slope', term: 'x3', ...intervals.components[1].slopes[2], refits: 20 },
  );
  assert.is(second.find(({ parameter }) => parameter === 'stability').estimate, stability[1]);
});

test("a later fit to the same folder does not leave the earlier one's intervals", () => {
  cwtfa(`fit ${file} ${FLAGS} --groups 1 --out ${out}`);
  assert.ok(parameters().every(({ group, se }) => group === 1 && se === null));
});

test('predict --level adds the columns lower and upper', () => {
  const rows = table(cwtfa(`predict ${out}/model.json ${file} --level 0.9`).stdout);
  assert.equal(
    Object.keys(rows[0])
      .filter((name) => !name.startsWith('population_'))
      .slice(-4),
    ['lower', 'upper', 'population', 'extrapolated'],
  );
  assert.ok(
    rows.length === 200 && rows.every(({ lower, fitted, upper }) => lower < fitted && fitted < upper),
  );
});

long(test)('test-groups prints each test, fewest groups first, and its conclusion', () => {
  const line = `test-groups ${file} ${FLAGS} --groups 1:3 --replicates 19 --starts 1`;
  const { tests } = JSON.parse(cwtfa(`${line} --json`).stdout);
  assert.equal(
    tests.map(({ groups, against }) => [groups, against]),
    [
      [1, 2],
      [2, 3],
    ],
  );
  assert.match(cwtfa(line).stdout, /1 +2 +\d+\.\d\d +0\.05 +19[^]*not rejected are 2\./);
});

test.run();

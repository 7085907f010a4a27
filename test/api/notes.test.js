import { readFileSync } from 'node:fs';
import { fit, simulate } from 'cwtfa';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { OPTIONS, namesFor } from '../../src/options/table.js';
import { ALL_FIELDS } from '../../src/web/fields.js';
import { refuses } from '../support/assert.js';
import { long } from '../support/data.js';

const { x } = simulate({ rows: 300, covariates: 5, groups: 4, factors: 1, seed: 3 });
const NAMED = { groups: 4, factors: 1, models: 'UUUU' };
const iterations = (await fit({ x }, { ...NAMED, groups: 1 })).trace.length;
const withHole = x.map((row, i) => (i === 7 ? [NaN, ...row.slice(1)] : row));

for (const [code, data, options] of [
  ['edge', { x }, { ...NAMED, groups: [2, 3] }],
  ['unconverged', { x }, { ...NAMED, groups: 1, maxIterations: Math.ceil(iterations / 3) }],
  ['weights', { x, weights: x.map((_, i) => 0.3 + (i % 7) / 50) }, NAMED],
  ['rows-left-out', { x: withHole }, { ...NAMED, missing: 'drop' }],
])
  test(`the remedy of the note "${code}" removes it`, async () => {
    const { notes, warnings } = await fit(data, options);
    assert.equal(
      warnings,
      notes.map(({ text }) => text),
    );
    const { remedy } = notes.find((note) => note.code === code);
    const mended = await fit(data, { ...options, ...remedy });
    assert.not.ok(
      mended.notes.some((note) => note.code === code),
      mended.warnings.join(),
    );
  });

long(test)(
  'a dropped candidate has an estimate of its criterion, near what it reaches when it is finished',
  async () => {
    const { candidates, bicc } = await fit({ x });
    const dropped = candidates.filter(({ approximateCriterion }) => approximateCriterion !== null);
    assert.ok(
      dropped.every(
        (one) => one.status === 'skipped' && one.bicc === null && one.approximateCriterion >= bicc,
      ),
    );
    const { model, groups, factors, approximateCriterion } = dropped.find(
      (one) => one.groups === 4 && one.factors === 1,
    );
    const finished = await fit({ x }, { models: model, groups, factors });
    assert.ok(
      Math.abs(finished.bicc - approximateCriterion) < 10,
      `${finished.bicc} against ${approximateCriterion}`,
    );
  },
);

test('of several bad cells, the first is named', async () => {
  const many = simulate({ rows: 3000, covariates: 3 }).x.map((row, i) =>
    i > 0 && i % 3 === 0 ? [row[0], Infinity, row[2]] : row,
  );
  await refuses(() => fit({ x: many }), 'invalid-data', /^x\[3\]\[1\]/);
});

test("the page has a field for each option that a browser can use, and its choices are the option's", () => {
  const roles = [
    'response',
    'covariates',
    'categorical',
    'predictors',
    'exposure',
    'ignore',
    'id',
    'weights',
    'labels',
    'truth',
    'compare',
  ];
  const notOnPage = /^(queue.*|memoryLimit|deviceMemory|threads|on[A-Z].*|signal|init|algorithm|population)$/;
  const expected = Object.keys(OPTIONS).filter((name) => !roles.includes(name) && !notOnPage.test(name));
  assert.equal(ALL_FIELDS.map(({ name }) => name).sort(), expected.sort());
  for (const { name, choices = {}, placeholder } of ALL_FIELDS) {
    const { kind, default: usual } = OPTIONS[name];
    assert.ok(Object.keys(choices).length > 0 || (placeholder ?? usual) !== undefined, name);
    for (const text of Object.keys(choices).filter(Boolean))
      assert.ok(kind.schema.safeParse(kind.parse?.(text, name) ?? text).success, `${name}: ${text}`);
  }
});

test("the docs' table has each option of fit, with its default", () => {
  const [table] = /^\| Option [^]*?\n\n/m.exec(readFileSync('docs/library.md', 'utf8'));
  const lines = table
    .trim()
    .split('\n')
    .slice(2)
    .map((line) => line.split('|'));
  const namesIn = (line) => line[1].match(/\w+/g);
  assert.equal(lines.flatMap(namesIn).sort(), namesFor('fit').sort());
  for (const line of lines)
    for (const name of namesIn(line)) {
      const { default: usual, shownDefault } = OPTIONS[name];
      if (usual !== undefined)
        assert.match(line[3].replace(' GiB', 'GiB'), shownDefault ?? String(usual), name);
    }
});

test.run();

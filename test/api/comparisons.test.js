import { fit, readData, simulate } from 'cwtfa/node';
import { report } from 'cwtfa/report';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { alteredModel } from '../../scripts/lib/designs.js';
import { testMeans, testShares } from '../../src/model/numerics/three-step.js';
import { allFinite, atMost, close, refuses } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long } from '../support/data.js';
import { invert } from '../support/dense.js';

const model = alteredModel({ covariates: 4, factors: 1, df: 5, groups: 3 }, 1, (own) => ({
  mean: own.mean.map((value) => value / 4),
}));
const { x, clusters } = simulate(model, { rows: 3000 });
const OPTIONS = { groups: 3, factors: 1, models: 'UUUU' };
const outside = {
  age: clusters.map((g, i) => (i % 10 === 0 ? null : 1e9 + 10 * g + 3 * Math.sin(i))),
  arm: clusters.map((g, i) => 'abc'[(g + Number(i % 7 < 2)) % 3]),
};
const total = (values) => values.reduce((sum, value) => sum + value, 0);

test('the estimates are those of the weights written out for each row, and undo the naive bias', async () => {
  const result = await fit({ x, outside }, { ...OPTIONS, compare: ['age', 'arm'] });
  const [age, arm] = result.comparisons;
  function dense(values) {
    const rows = [...values.keys()].filter((i) => values[i] !== null);
    const joint = [0, 1, 2].map((k) =>
      [0, 1, 2].map((s) =>
        total(rows.map((i) => (result.clusters[i] === s ? result.responsibilities[i][k] : 0))),
      ),
    );
    const { inverse } = invert(joint.map((line) => line.map((value) => value / total(line))));
    return [0, 1, 2].map((k) => {
      const weights = rows.map((i) => inverse[result.clusters[i]][k]);
      const mean = total(rows.map((i, at) => weights[at] * values[i])) / total(weights);
      return [mean, Math.hypot(...rows.map((i, at) => weights[at] * (values[i] - mean))) / total(weights)];
    });
  }
  const ages = outside.age.map((value) => value && value - 1e9);
  close(
    age.means.map((mean, k) => [mean - 1e9, age.standardErrors[k]]),
    dense(ages),
    1e-6,
  );
  assert.equal(arm.levels, ['a', 'b', 'c']);
  close(
    arm.standardErrors.map(([error]) => error),
    dense(outside.arm.map((level) => Number(level === 'a'))).map(([, error]) => error),
    1e-9,
  );
  close(arm.shares.map(total), [1, 1, 1], 1e-12);
  const naive = [0, 1, 2]
    .map((k) => ages.filter((value, i) => value !== null && result.clusters[i] === k))
    .map((own) => total(own) / own.length);
  const miss = (means) => Math.abs(Math.max(...means) - Math.min(...means) - 20);
  atMost(miss(age.means), miss(naive) / 3);
});

test("the tests are R's oneway.test and chisq.test", () => {
  const sums = (values) =>
    Float64Array.from([0, 1, 2, 0, 1, 2], (power) => total(values.map((value) => value ** power)));
  const { statistic, df, p } = testMeans(
    [
      [1, 2, 4, 7],
      [3, 5, 6, 9, 14],
      [2, 2.5, 3],
    ].map(sums),
  );
  close([statistic, ...df, p], [3.012535, 2, 4.884236, 0.140508], 1e-5);
  const table = [
    [12, 5, 9],
    [7, 15, 10],
  ];
  const chi = testShares(
    table.map((line) =>
      line.map((count, s) =>
        Float64Array.of(...[1, 1].flatMap(() => [table[0][s] + table[1][s], count, count])),
      ),
    ),
  );
  close([chi.statistic, ...chi.df, chi.p], [5.809906, 2, 0.054751], 1e-5);
});

test('a weight of 2 is the row twice, and a compared column of x is not clustered on', async () => {
  const some = x.slice(0, 400).map((row, i) => [...row, Math.cos(i) + clusters[i]]);
  const options = { ...OPTIONS, compare: ['x5'], tolerance: 1e-8 };
  const weighted = await fit({ x: some, weights: some.map(() => 2) }, options);
  assert.equal(weighted.model.covariates, ['x1', 'x2', 'x3', 'x4']);
  const twice = await fit({ x: [...some, ...some] }, { ...options, init: weighted.model });
  const once = await fit({ x: some }, { ...options, init: weighted.model });
  const sampled = await fit(
    { x: some, weights: some.map(() => 2) },
    { ...options, init: weighted.model, weightKind: 'sampling' },
  );
  const numbers = ({ comparisons: [{ means, standardErrors, test: own }] }) => [
    ...means,
    ...standardErrors,
    own.statistic,
  ];
  close(numbers(weighted), numbers(twice), 1e-3, 'counts', true);
  close(numbers(sampled), numbers(once), 1e-3, 'sampling weights', true);
});

test('columns with nothing to compare get a note, and those of the model are refused', async () => {
  const data = { x: x.slice(0, 300), y: x.slice(0, 300).map((_, i) => Math.sin(i)) };
  const flat = {
    one: data.y.map(() => 5),
    none: data.y.map(() => null),
    lone: data.y.map((_, i) => (i === 0 ? 3 : null)),
  };
  const result = await fit({ ...data, outside: flat }, { ...OPTIONS, compare: Object.keys(flat) });
  allFinite(result.comparisons);
  assert.equal(
    [
      result.comparisons.map((one) => one.test),
      result.notes.filter(({ code }) => code === 'comparison').length,
    ],
    [[null, null, null], 3],
  );
  assert.not.match(await report(result, data), /NaN[<" ]* ±|Infinity ±/);
  await refuses(() => fit(data, { compare: ['y'] }), 'invalid-option', /the response/);
  await refuses(
    () => fit(data, { compare: ['x1'], covariates: ['x1', 'x2'] }),
    'invalid-option',
    /a column of the model/,
  );
  await refuses(() => fit(data, { compare: ['age'] }), 'unknown-column', /outside/);
});

long(test)("a file's comparisons are in the summary, the JSON and the report", async () => {
  const lines = x
    .slice(0, 600)
    .map((row, i) => [...row, outside.age[i] ?? '', outside.arm[i], 1 + (i % 3)].join());
  const file = fileOf(['a,b,c,d,age,arm,site', ...lines].join('\n'));
  const command = `fit ${file} --groups 3 --factors 1 --models UUUU --compare age,arm,site --backend simd`;
  assert.match(
    cwtfa(command).stdout,
    /on 600 rows and 4 covariates[^]*age, by group[^]*Equal means: F[^]*Equal shares: χ²[^]*independent/,
  );
  const { comparisons } = JSON.parse(cwtfa(`${command} --json`).stdout);
  assert.equal(
    comparisons.map(({ kind }) => kind),
    ['means', 'shares', 'shares'],
  );
  const data = await readData(file, { compare: ['age', 'arm', 'site'] });
  const result = await fit(data, OPTIONS);
  assert.equal(result.comparisons, comparisons);
  assert.match(await report(result, data), /Columns that were not clustered on[^]*Equal means/);
});

test.run();

// The default's answer does not hang on the seed, the order of the columns or a bootstrap.
import { readFileSync } from 'node:fs';
import { adjustedRandIndex, fit, readData } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { normals, sizeFactor, skewedClasses } from '../../scripts/lib/designs.js';
import { Random } from '../../src/model/numerics/random.js';
import { atLeast, close } from '../support/assert.js';
import { long, voles, withShared } from '../support/data.js';

const fixture = (name) => `test/fixtures/options/${name}`;
const QUICK = { budget: 0.05 };

test('a small table keeps classes that differ in spread, and says that they may be one', async () => {
  const classes = Array.from({ length: 240 }, (_, i) => Number(i % 3 === 0));
  const x = normals(240, 4, 1).map((row, i) => row.map((value) => (classes[i] ? 6 + 4 * value : value)));
  const kept = await fit({ x }, { ...QUICK, tails: 'gaussian' });
  atLeast(adjustedRandIndex(kept.populations, classes), 0.9);
  const skewed = await fit(
    { x: normals(300, 3, 2).map((row) => row.map((value) => Math.exp(0.7 * value))) },
    QUICK,
  );
  assert.equal(skewed.populations, skewed.clusters);
  assert.equal(skewed.notes.find(({ code }) => code === 'populations').remedy, { transform: 'auto' });
});

for (const rows of [200, 2000])
  (rows > 200 ? long(test) : test)(
    `groups under a strong shared factor stay apart in ${rows} rows`,
    async () => {
      for (const seed of [1, 2]) {
        const { x, clusters } = sizeFactor({ rows, covariates: 10, groups: 4 }, seed);
        const { populationCount, populations } = await fit({ x }, { budget: 0.2 });
        assert.is(populationCount, 4);
        atLeast(adjustedRandIndex(populations, clusters), 0.8);
      }
    },
  );

test("a bootstrap leaves the graph's answer as it is, and says what it takes as given", async () => {
  const { x } = skewedClasses(1200, 1);
  const [plain, resampled] = [await fit({ x }, QUICK), await fit({ x }, { ...QUICK, bootstrap: 10 })];
  assert.equal([resampled.search.route, resampled.model], ['graph', plain.model]);
  assert.is(resampled.intervals.refits, 10);
  assert.match(resampled.warnings.join(), 'take the partition as given');
  assert.not.match(resampled.warnings.join(), 'did not converge');
});

test('the order of the columns changes nothing', async () => {
  for (const populations of ['auto', 'none']) {
    const fitted = async (name) =>
      fit(await readData(fixture(`columns-${name}.csv.gz`)), { ...QUICK, populations });
    const [a, b] = [await fitted('a'), await fitted('b')];
    assert.equal(a.populations, b.populations);
    close(a.logLik, b.logLik, 1e-6);
  }
});

/** The signs of five classes' embeddings. */
function bits(seed) {
  const centres = normals(5, 256, seed);
  const truth = Array.from({ length: 800 }, (_, i) => i % 5);
  const x = normals(800, 256, seed + 100).map((row, i) =>
    row.map((value, j) => Number(value + 0.4 * centres[truth[i]][j] > 0)),
  );
  return { x, truth };
}

/** Three classes of sparse counts, each with a tenth of the genes raised, scaled to one total and logged. */
function sparseCounts(seed) {
  const random = new Random(seed);
  const poisson = (mean) => {
    let count = 0;
    for (let time = -Math.log(random.uniform()); time < mean; time -= Math.log(random.uniform())) count++;
    return count;
  };
  const levels = Array.from({ length: 120 }, () => 0.5 * random.gamma(1));
  const truth = Array.from({ length: 500 }, (_, i) => i % 3);
  const x = truth.map((own) => {
    const counts = levels.map((level, j) => poisson(level * (j % 10 === own ? 5 : 1)));
    const total = counts.reduce((sum, count) => sum + count);
    return counts.map((count) => Math.log1p((1e4 * count) / total));
  });
  return { x, truth };
}

const bitsTruth = readFileSync(fixture('bits.truth.csv'), 'utf8').trim().split(/\s+/).slice(-800);
for (const [name, count, given, fresh] of [
  ['bits', 5, async () => ({ ...(await readData(fixture('bits.npy'))), truth: bitsTruth }), bits],
  [
    'sparse logged counts',
    3,
    () => readData(fixture('sparse-lognorm.csv.gz'), { truth: 'cls' }),
    sparseCounts,
  ],
])
  long(test)(`${name} are right with ten seeds, and in five fresh tables`, async () => {
    const data = await given();
    for (let seed = 1; seed <= 15; seed++) {
      const own = seed <= 10 ? data : fresh(seed);
      const { populations, populationCount } = await fit(own, { seed });
      assert.is(populationCount, count, `seed ${seed}`);
      atLeast(adjustedRandIndex(populations, own.truth), 0.85, `the ARI of seed ${seed}`);
    }
  });

withShared(long(test))(
  'the full grid tries shared slopes, and a narrow lead of one group is called so',
  async () => {
    const data = await voles();
    const grid = { search: 'full', groups: [1, 2], factors: [1, 2, 3] };
    const [full, usual] = [await fit(data, grid), await fit(data)];
    close(full.bicc, usual.bicc, 2);
    const { warnings } = await fit(data, { ...grid, slopes: 'full' });
    assert.match(warnings.join(), /One group leads by only/);
    assert.not.match(warnings.join(), /no clusters/);
  },
);

test.run();

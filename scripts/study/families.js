// The study's parts on yes/no and count responses, and on comparisons, where the groups overlap. Each returns a table.
import { adjustedRandIndex, fit, predict, simulate } from 'cwtfa';
import { alteredModel, linkedModel, normals } from '../lib/designs.js';
import { markdownTable, mean } from '../lib/tables.js';
import { matchedGroup, overSeeds } from './simulations.js';

const SIZES = { covariates: 4, factors: 1, df: 5, groups: 2 };
const MODEL = { groups: 2, factors: 1, models: 'UUUU' };
const nearer = (own) => ({ mean: own.mean.map((value) => value / 4) });
const percent = (flags) => `${(100 * mean(flags.map(Number))).toFixed(1)}%`;

export async function families(seeds) {
  const rows = [];
  for (const family of ['binomial', 'poisson'])
    for (const n of [600, 2000]) {
      const runs = await overSeeds(8 * seeds, async (seed) => {
        const data = simulate(linkedModel(family, SIZES, seed, nearer), { rows: n, seed });
        const result = await fit(data, { ...MODEL, family, slopes: 'full', bootstrap: 100 });
        const slopes = data.model.components.flatMap((truth, g) =>
          result.intervals.components[matchedGroup(result, data.clusters, g)].slopes.map((one, j) => ({
            ...one,
            truth: truth.slopes[j],
          })),
        );
        const fresh = simulate(data.model, { rows: 200, seed: 1000 + seed });
        const bounds = family === 'poisson' && (await predict(result.model, { x: fresh.x }, { level: 0.9 }));
        const held = bounds ? fresh.y.map((y, i) => bounds.lower[i] <= y && y <= bounds.upper[i]) : [];
        return { ari: adjustedRandIndex(result.clusters, data.clusters), slopes, held };
      });
      const [slopes, held] = ['slopes', 'held'].map((name) => runs.flatMap((run) => run[name]));
      rows.push([
        family,
        n,
        mean(runs.map(({ ari }) => ari)).toFixed(2),
        (
          mean(slopes.map(({ estimate, truth }) => estimate * truth)) /
          mean(slopes.map(({ truth }) => truth ** 2))
        ).toFixed(3),
        Math.sqrt(mean(slopes.map(({ estimate, truth }) => (estimate - truth) ** 2))).toFixed(3),
        percent(slopes.map(({ lower, upper, truth }) => lower <= truth && truth <= upper)),
        held.length > 0 ? percent(held) : '',
      ]);
    }
  return markdownTable(
    ['Family', 'n', 'ARI', 'Estimated on true slopes', 'Error', 'Slopes, 95%', 'New counts, 90%'],
    rows,
  );
}

/** The second group's mean is 1 higher, and its share of "yes" is 0.6 against 0.3. In two further columns the groups are alike. */
export async function comparisons(seeds) {
  const rows = [];
  const model = alteredModel(SIZES, 1, (own) => ({ mean: own.mean.map((value) => value / 5) }));
  for (const n of [500, 2000]) {
    const runs = await overSeeds(40 * seeds, async (seed) => {
      const { x, clusters } = simulate(model, { rows: n, seed });
      const [a, b, c, d] = [1, 2, 3, 4].map((k) => normals(n, 1, 10_000 * k + seed).flat());
      const outside = {
        mean: a.map((value, i) => value + clusters[i]),
        share: b.map((value, i) => value < [-0.5244, 0.2533][clusters[i]]),
        noMean: c,
        noShare: d.map((value) => value < -0.5244),
      };
      const result = await fit({ x, outside }, { ...MODEL, compare: Object.keys(outside) });
      const second = matchedGroup(result, clusters, 1);
      const gap = (valueIn) => valueIn(second) - valueIn(1 - second);
      const naive = (values) =>
        gap((g) => mean(values.filter((_, i) => result.clusters[i] === g).map(Number)));
      const [ofMean, ofShare, ...nulls] = result.comparisons;
      return {
        ari: adjustedRandIndex(result.clusters, clusters),
        naive: [naive(outside.mean), naive(outside.share)],
        corrected: [gap((g) => ofMean.means[g]), gap((g) => ofShare.shares[g][1])],
        covered: [
          Math.abs(ofMean.means[second] - 1) <= 1.96 * ofMean.standardErrors[second],
          Math.abs(ofShare.shares[second][1] - 0.6) <= 1.96 * ofShare.standardErrors[second][1],
        ],
        rejected: nulls.map(({ test }) => test.p <= 0.05),
      };
    });
    ['mean', 'share'].forEach((kind, k) => {
      const all = (name) => runs.map((run) => run[name][k]);
      const gaps = ['naive', 'corrected'].map((name) => mean(all(name)).toFixed(3));
      rows.push([
        kind,
        n,
        mean(runs.map(({ ari }) => ari)).toFixed(2),
        [1, 0.3][k],
        ...gaps,
        percent(all('covered')),
        percent(all('rejected')),
      ]);
    });
  }
  return markdownTable(
    ['Of a', 'n', 'ARI', 'True gap', 'Naive', 'Corrected', '± 1.96 errors hold it', 'No gap: rejected at 5%'],
    rows,
  );
}

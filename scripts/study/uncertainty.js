// The study's parts on intervals and tests, where groups overlap and tails are heavy. Each returns a table.
import { adjustedRandIndex, fit, predict, simulate, testGroups } from 'cwtfa';
import { alteredModel } from '../lib/designs.js';
import { markdownTable, mean } from '../lib/tables.js';
import { matchedGroup, overSeeds } from './simulations.js';

const MODEL = { factors: 1, models: 'UUUU' };

/** Four covariates and ν = 5, with the means of the standard design drawn in to a quarter, and one σ² of 1. */
function overlapping(groups, rows, seed) {
  const change = (own) => ({ mean: own.mean.map((value) => value / 4), residualVariance: 1 });
  return simulate(alteredModel({ covariates: 4, factors: 1, df: 5, groups }, seed, change), { rows, seed });
}

const percent = (flags) => `${(100 * mean(flags.map(Number))).toFixed(1)}%`;
const covers = ({ lower, upper }, truth) => lower <= truth && truth <= upper;

export async function coverage(seeds) {
  const rows = [];
  for (const [groups, n] of [
    [2, 300],
    [3, 600],
    [3, 2000],
  ]) {
    const runs = await overSeeds(8 * seeds, async (seed) => {
      const data = overlapping(groups, n, seed);
      const result = await fit(data, { ...MODEL, groups, slopes: 'full', bootstrap: 100 });
      const pairs = data.model.components.map((truth, g) => [
        result.intervals.components[matchedGroup(result, data.clusters, g)],
        truth,
      ]);
      const covered = (name) =>
        pairs.flatMap(([own, truth]) =>
          [own[name]].flat().map((one, j) => covers(one, [truth[name]].flat()[j])),
        );
      const fresh = simulate(data.model, { rows: 500, seed: 1000 + seed });
      const { lower, upper } = await predict(result.model, { x: fresh.x }, { level: 0.9 });
      return {
        ari: adjustedRandIndex(result.clusters, data.clusters),
        failed: result.intervals.failed / 100,
        ...Object.fromEntries(
          ['slopes', 'mean', 'proportion', 'residualVariance'].map((name) => [name, covered(name)]),
        ),
        predictions: fresh.y.map((y, i) => covers({ lower: lower[i], upper: upper[i] }, y)),
      };
    });
    const all = (name) => runs.flatMap((run) => run[name]);
    rows.push([
      groups,
      n,
      mean(all('ari')).toFixed(2),
      ...['slopes', 'mean', 'proportion', 'residualVariance', 'predictions', 'failed'].map((name) =>
        percent(all(name)),
      ),
    ]);
  }
  return markdownTable(
    [
      'Groups',
      'n',
      'ARI',
      'Slopes',
      'Means',
      'Proportions',
      'σ²',
      'New responses (90%)',
      'Refits that failed',
    ],
    rows,
  );
}

/** With 19 replicates, a test at 5% rejects when the data's ratio is the largest. */
export async function size(seeds) {
  const rows = [];
  for (const [groups, against, runs] of [
    [1, 1, 20 * seeds],
    [2, 2, 20 * seeds],
    [1, 2, 5 * seeds],
    [2, 3, 5 * seeds],
  ]) {
    const rejected = await overSeeds(runs, async (seed) => {
      const { tests } = await testGroups(overlapping(against, 150 * against, seed), {
        ...MODEL,
        groups,
        replicates: 19,
        seed,
      });
      return tests[0].p <= 0.05;
    });
    rows.push([`${groups} against ${groups + 1}`, against, 150 * against, runs, percent(rejected)]);
  }
  return markdownTable(['Test', 'True groups', 'n', 'Runs', 'Rejected at 5%'], rows);
}

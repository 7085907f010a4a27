// The study's parts on simulated data. Each returns a table.
import { adjustedRandIndex, fit, impute, simulate } from 'cwtfa';
import { altered, asModel, blanker } from '../lib/designs.js';
import { markdownTable, mean } from '../lib/tables.js';

const DESIGN = { covariates: 10, groups: 3, factors: 2, df: 5 };
const TRUE_SIZES = { groups: 3, factors: 2, models: 'UUUU' };

export async function overSeeds(seeds, work) {
  const results = [];
  for (let seed = 1; seed <= seeds; seed++) results.push(await work(seed));
  return results;
}

/** The fitted component that holds most rows of true group g. */
export function matchedGroup({ model, clusters }, truth, g) {
  const counts = model.components.map(
    (_, cluster) => clusters.filter((value, i) => value === cluster && truth[i] === g).length,
  );
  return counts.indexOf(Math.max(...counts));
}

const matchOf = (result, truth, g) => result.model.components[matchedGroup(result, truth, g)];

const QUANTITIES = {
  μ: ({ mean: centre }) => centre,
  β: ({ slopes }) => slopes,
  'σ²': ({ residualVariance }) => [residualVariance],
  ψ: ({ noise }) => noise,
  "diag ΛΛ'": ({ loadings }) => loadings.map((row) => row.reduce((sum, value) => sum + value ** 2, 0)),
  ν: ({ df }) => [df],
};

function errorsOf(result, data, quantity) {
  return data.model.components.flatMap((truth, g) =>
    quantity(matchOf(result, data.clusters, g)).map((value, j) => value - quantity(truth)[j]),
  );
}

const rootMeanSquare = (values) => Math.sqrt(mean(values.map((value) => value ** 2)));

export async function recovery(seeds) {
  const rows = [];
  for (const n of [300, 1000, 3000, 10_000]) {
    const runs = await overSeeds(seeds, async (seed) => {
      const data = simulate({ ...DESIGN, rows: n, seed });
      return [await fit(data, TRUE_SIZES), data];
    });
    const errors = Object.values(QUANTITIES).map((quantity) =>
      runs.flatMap(([result, data]) => errorsOf(result, data, quantity)),
    );
    rows.push([
      n.toLocaleString('en-US'),
      ...errors.map((list) => `${mean(list).toFixed(3)} / ${rootMeanSquare(list).toFixed(3)}`),
    ]);
  }
  return markdownTable(['n', ...Object.keys(QUANTITIES)], rows);
}

export async function selection(seeds) {
  const rows = [];
  for (const code of ['CUUU', 'UCCU']) {
    for (const n of [200, 600]) {
      const hits = await overSeeds(seeds, async (seed) => {
        const chosen = (await fit(altered({ ...DESIGN, rows: n }, seed, asModel(code)))).model;
        return [
          chosen.components.length === 3,
          chosen.components[0].factorMean.length === 2,
          chosen.model === code,
        ];
      });
      rows.push([code, n, ...[0, 1, 2].map((at) => `${hits.filter((hit) => hit[at]).length} of ${seeds}`)]);
    }
  }
  return markdownTable(['True model', 'n', 'Right groups', 'Right factors', 'Right model'], rows);
}

export async function robustness(seeds) {
  const rows = [];
  for (const share of [0, 0.01, 0.05, 0.1, 0.2]) {
    const wild = Math.round(600 * share);
    const runs = await overSeeds(seeds, async (seed) => {
      const data = simulate({ ...DESIGN, df: Infinity, rows: 600, seed });
      const noise = simulate({ rows: 600, covariates: 11, groups: 1, factors: 0, df: Infinity, seed }).x;
      for (let i = 0; i < wild; i++)
        [data.y[i], ...data.x[i]] = noise[i].map((value, j) => 15 * (value - noise.at(-1 - i)[j]));
      const scores = [];
      for (const tails of ['joint', 'gaussian']) {
        const result = await fit(data, { ...TRUE_SIZES, tails });
        scores.push(
          adjustedRandIndex(result.clusters.slice(wild), data.clusters.slice(wild)),
          rootMeanSquare(errorsOf(result, data, QUANTITIES.β)),
        );
      }
      return scores;
    });
    rows.push([`${100 * share}%`, ...[0, 2, 1, 3].map((at) => mean(runs.map((run) => run[at])).toFixed(3))]);
  }
  return markdownTable(
    ['Outliers', 'ARI, t', 'ARI, Gaussian', 'Slope error, t', 'Slope error, Gaussian'],
    rows,
  );
}

/** The standard design with 50 covariates. Cells of x and y are blanked at random. */
export async function missing(seeds) {
  const rows = [];
  for (const share of [0, 0.3]) {
    const runs = await overSeeds(seeds, async (seed) => {
      const whole = simulate({ rows: 3000, covariates: 50, groups: 5, factors: 4, seed });
      const blank = blanker(share, seed);
      const data = { x: whole.x.map((row) => row.map(blank)), y: whole.y.map(blank) };
      const result = await fit(data, { groups: 5, factors: 4, models: 'UUUU', missing: 'fit' });
      const filled = (await impute(result.model, data)).x;
      const means = whole.names.map((_, j) =>
        mean(data.x.map((row) => row[j]).filter((value) => !Number.isNaN(value))),
      );
      const errorsIn = (guess) =>
        whole.x.flatMap((row, i) =>
          row.flatMap((value, j) => (Number.isNaN(data.x[i][j]) ? [guess(i, j) - value] : [])),
        );
      return {
        complete: data.x.filter((row) => !row.includes(NaN)).length,
        ari: adjustedRandIndex(result.clusters, whole.clusters),
        errors: errorsOf(result, whole, QUANTITIES.β),
        slopes: whole.model.components.flatMap(QUANTITIES.β),
        ofModel: errorsIn((i, j) => filled[i][j]),
        ofMeans: errorsIn((_, j) => means[j]),
      };
    });
    const all = (field) => runs.flatMap((run) => run[field]);
    const [errors, slopes] = [all('errors'), all('slopes')];
    // Slopes have either sign, so shrinkage would not show in their mean error.
    const shrinkage =
      mean(errors.map((error, at) => error * slopes[at])) / mean(slopes.map((slope) => slope ** 2));
    const imputation = (field) => (share > 0 ? rootMeanSquare(all(field)).toFixed(2) : '');
    rows.push([
      `${100 * share}%`,
      Math.max(...all('complete')),
      Math.min(...all('ari')).toFixed(3),
      `${mean(errors).toFixed(4)} / ${rootMeanSquare(errors).toFixed(3)}`,
      (1 + shrinkage).toFixed(3),
      imputation('ofModel'),
      imputation('ofMeans'),
    ]);
  }
  return markdownTable(
    [
      'Cells missing',
      'Complete rows',
      'Least ARI',
      'Slopes: bias / error',
      'Estimated on true slopes',
      'Imputation error',
      'Of column means',
    ],
    rows,
  );
}

// The study's parts on the default search: whether its speed costs the answer.
import { adjustedRandIndex, fit } from 'cwtfa';
import { altered, asModel } from '../lib/designs.js';
import { markdownTable } from '../lib/tables.js';
import { panelSets } from './real-data.js';
import { overSeeds } from './simulations.js';

const CODES = ['UUUU', 'CCCC', 'UCUU', 'CUCU', 'UUUC', 'UFCU'];
/** Under this many points of the criterion, two fits are as good as each other. */
const TIE = 2;

async function lagOf(data) {
  const [walked, full] = [await fit(data), await fit(data, { search: 'full' })];
  return walked[walked.criterion] - full[full.criterion];
}

/** The full grid is slow, so each model gets a fifth of the seeds. The true sizes lie within that grid. */
export async function walk(seeds) {
  const lags = { Simulations: [], 'Panel, with the response': [], 'Panel, without': [] };
  const [simulated, withResponse, without] = Object.values(lags);
  for (const [at, code] of CODES.entries()) {
    await overSeeds(Math.ceil(seeds / 5), async (seed) => {
      const sizes = { rows: 200, covariates: 6, groups: 2 + ((seed + at) % 3), factors: 1 + (seed % 3) };
      simulated.push(await lagOf(altered(sizes, 100 + seed, asModel(code))));
    });
  }
  for (const set of await panelSets()) {
    withResponse.push(await lagOf(set.withResponse));
    without.push(await lagOf(set.without));
  }
  const rows = Object.entries(lags)
    .filter(([, list]) => list.length > 0)
    .map(([name, list]) => [
      name,
      list.length,
      list.filter((lag) => lag < -TIE).length,
      list.filter((lag) => Math.abs(lag) <= TIE).length,
      list.filter((lag) => lag > TIE).length,
      Math.max(0, ...list).toFixed(1),
    ]);
  return markdownTable(
    ['Data', 'Cases', 'Default better', 'Within 2 points', 'Default worse', 'Worst lag'],
    rows,
  );
}

export async function rare(seeds) {
  const rows = [];
  for (const covariates of [20, 100]) {
    const runs = await overSeeds(Math.ceil(seeds / 5), async (seed) => {
      const sizes = { rows: 100_000, covariates, groups: 4, factors: 3 };
      const data = altered(sizes, seed, (_, g) => ({ proportion: g === 3 ? 0.01 : 0.33 }));
      const { clusters, model } = await fit(data);
      // Components are in order of falling size.
      const last = model.components.length - 1;
      const isRare = (list, group) => list.map((one) => Number(one === group));
      return [last === 3, adjustedRandIndex(isRare(clusters, last), isRare(data.clusters, 3))];
    });
    const least = Math.min(...runs.map(([, ari]) => ari));
    rows.push([covariates, `${runs.filter(([found]) => found).length} of ${runs.length}`, least.toFixed(3)]);
  }
  return markdownTable(
    ['Covariates', 'Four groups found', 'Least ARI of the small group against the rest'],
    rows,
  );
}

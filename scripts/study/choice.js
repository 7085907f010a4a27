// The study's parts on whether the default search gives the right groups.
import { adjustedRandIndex, fit, readData } from 'cwtfa/node';
import { $, fs } from 'zx';
import { cloud } from '../lib/designs.js';
import { findMclust } from '../lib/peers.js';
import { markdownTable, mean } from '../lib/tables.js';
import { panelSets } from './real-data.js';
import { overSeeds } from './simulations.js';

/** Two indices this close count as a draw. */
const DRAW = 0.02;

async function scoreOf(data, options) {
  const { populations, populationCount } = await fit(data, options);
  return { ari: adjustedRandIndex(populations, data.truth), groups: populationCount };
}

export function span(values, digits) {
  const [least, most] = [Math.min(...values), Math.max(...values)].map((value) => value.toFixed(digits));
  return least === most ? least : `${least}–${most}`;
}

export const describe = (runs) =>
  `${span(
    runs.map(({ ari }) => ari),
    2,
  )} (${span(
    runs.map(({ groups }) => groups),
    0,
  )})`;

/** Wins, draws and losses. */
export function recordOf(leads) {
  const tests = [(lead) => lead > DRAW, (lead) => Math.abs(lead) <= DRAW, (lead) => lead < -DRAW];
  return tests.map((holds) => leads.filter(holds).length).join(', ');
}

async function mclustOn(path, truth) {
  const { clusters } = await $`Rscript scripts/lib/mclust.R search ${path} class`.json();
  return { ari: adjustedRandIndex(clusters, truth), groups: Math.max(...clusters) };
}

/** Real data are slow, so they get a third of the seeds. */
export async function panel(seeds) {
  const installed = await findMclust();
  const count = Math.max(1, Math.round(seeds / 3));
  const sets = [];
  for (const { name, path, withResponse, without } of await panelSets()) {
    const runs = [];
    for (const data of [withResponse, without])
      runs.push(await overSeeds(count, (seed) => scoreOf(data, { seed })));
    if (installed) runs.push([await mclustOn(path, without.truth)]);
    sets.push({ name, classes: new Set(without.truth).size, runs });
  }
  if (sets.length === 0) return '';
  const means = sets[0].runs.map((first, column) =>
    span(
      first.map((_, seed) => mean(sets.map(({ runs }) => runs[column][seed].ari))),
      3,
    ),
  );
  const record = (column) => {
    const leads = sets.map(({ runs }) => mean(runs[column].map(({ ari }) => ari)) - runs[2][0].ari);
    return recordOf(leads);
  };
  return markdownTable(
    ['Data', 'Classes', 'With the response', 'Without', ...(installed ? ['mclust'] : [])],
    [
      ...sets.map(({ name, classes, runs }) => [name, classes, ...runs.map(describe)]),
      ['Mean ARI', '', ...means],
      ...(installed ? [['Wins, draws, losses', '', record(0), record(1), '']] : []),
    ],
  );
}

export async function named(seeds) {
  const rows = [];
  const cases = [
    ['voles', 'with `Age` as the response', { response: 'Age', truth: 'Species' }, {}, seeds],
    ['digits', 'told ten groups', { truth: 'class' }, { groups: 10 }, 1],
  ];
  for (const [name, what, roles, options, count] of cases) {
    const path = `../shared/data/${name}.csv`;
    if (!fs.existsSync(path)) continue;
    const data = await readData(path, roles);
    const runs = await overSeeds(count, (seed) => scoreOf(data, { ...options, seed }));
    rows.push([`${name}, ${what}`, count, describe(runs)]);
  }
  return markdownTable(['Data', 'Seeds', 'ARI (groups)'], rows);
}

export async function oneCloud(seeds) {
  const rows = [];
  for (const n of [30, 100, 500, 5000]) {
    const found = [];
    for (const rounded of [false, true]) {
      const runs = await overSeeds(2 * seeds, async (seed) => (await fit(cloud(n, seed, rounded))).model);
      found.push(`${runs.filter(({ components }) => components.length === 1).length} of ${runs.length}`);
    }
    rows.push([n.toLocaleString('en-US'), ...found]);
  }
  return markdownTable(['n', 'As drawn', 'Rounded to whole numbers'], rows);
}

// The study's parts on real data. All but the wine lie in ../shared/data, and are left out without it.
import { adjustedRandIndex, fit, readData } from 'cwtfa/node';
import { $, fs } from 'zx';
import { findMclust } from '../lib/peers.js';
import { markdownTable } from '../lib/tables.js';

const pathOf = (name) => (name === 'wine' ? 'docs/wine.csv' : `../shared/data/${name}.csv`);
const present = (files) =>
  Object.entries(files).filter(
    ([name]) => fs.existsSync(pathOf(name)) || void console.error(`${pathOf(name)} is absent`),
  );
const describe = ({ model }) =>
  `${model.model}, G = ${model.components.length}, q = ${model.components[0].factorMean.length}`;

/** Each data set of the panel, with its second column as the response and without one. */
export async function panel() {
  const folder = '../shared/data/panel';
  if (!fs.existsSync(folder)) console.error(`${folder} is absent`);
  const sets = [];
  for (const file of fs.existsSync(folder) ? fs.readdirSync(folder) : []) {
    const path = `${folder}/${file}`;
    const without = await readData(path, { truth: 'class' });
    const withResponse = await readData(path, { truth: 'class', response: without.names[0] });
    sets.push({ name: file.replace('.csv', ''), path, withResponse, without });
  }
  return sets;
}

const LABELLED = {
  voles: { response: 'Age', truth: 'Species' },
  wine: { response: 'alcohol', truth: 'cultivar' },
  uscrime: { response: 'y', truth: 'So' },
};

export async function mclust() {
  const installed = await findMclust();
  const rows = [];
  for (const [name, roles] of present(LABELLED)) {
    const data = await readData(pathOf(name), roles);
    for (const groups of [undefined, new Set(data.truth).size]) {
      const ours = await fit(data, { groups });
      const theirs =
        installed &&
        (await $`Rscript scripts/lib/mclust.R search ${pathOf(name)} ${roles.truth} ${groups ?? []}`.json());
      const score = ({ clusters }) => adjustedRandIndex(clusters, data.truth).toFixed(2);
      rows.push([
        name,
        groups ?? 'by BIC',
        score(ours),
        describe(ours),
        ...(theirs
          ? [score(theirs), `${theirs.model}, G = ${Math.max(...theirs.clusters)}`]
          : ['not installed', '']),
      ]);
    }
  }
  return markdownTable(['Data', 'Groups', 'cwtfa ARI', 'Its model', 'mclust ARI', 'Its model'], rows);
}

const WIDE = {
  tecator: { response: 'fat' },
  eyedata: { response: 'trim32' },
  communities: { response: 'ViolentCrimesPerPop', ignore: ['state', 'county', 'fold'] },
  riboflavin: { response: 'rate' },
};

export async function wide() {
  const rows = [];
  for (const [name, roles] of present(WIDE)) {
    const data = await readData(pathOf(name), roles);
    const started = performance.now();
    const result = await fit(data);
    const sizes = result.model.components.map(
      (_, g) => result.clusters.filter((cluster) => cluster === g).length,
    );
    rows.push([
      name,
      data.x.shape.join(' × '),
      describe(result),
      result.slopes,
      sizes.join(', '),
      result.converged ? result.passes : 'not converged',
      result.search.ending,
      Math.round((performance.now() - started) / 1000),
    ]);
  }
  return markdownTable(
    ['Data', 'Rows × covariates', 'Model', 'Slopes', 'Group sizes', 'Passes', 'Ending', 'Seconds'],
    rows,
  );
}

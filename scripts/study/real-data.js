// The study's parts on real data. They lie in ../shared/data, and are left out without it.
import { fit, readData } from 'cwtfa/node';
import { fs } from 'zx';
import { markdownTable } from '../lib/tables.js';

const pathOf = (name) => `../shared/data/${name}.csv`;
const present = (files) =>
  Object.entries(files).filter(
    ([name]) => fs.existsSync(pathOf(name)) || void console.error(`${pathOf(name)} is absent`),
  );
const describe = ({ model }) =>
  `${model.model}, G = ${model.components.length}, q = ${model.components[0].factorMean.length}`;

/** Each data set of the panel, with its second column as the response and without one. */
export async function panelSets() {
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

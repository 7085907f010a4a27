import { fit, readData } from 'cwtfa/node';
import { rowsIn, sharedPath } from './data.js';

/** The spectra, centred, with a four-factor fit whose noise reaches float32's floor. */
export async function tecatorProblem() {
  const rows = rowsIn(await readData(sharedPath('data/tecator.csv'), { ignore: ['fat'] }));
  const medians = rows[0].map((_, j) => rows.map((row) => row[j]).sort((a, b) => a - b)[107]);
  const data = { x: rows.map((row) => row.map((value, j) => value - medians[j])) };
  return {
    data,
    model: (await fit(data, { groups: 1, factors: 4, models: 'UUUU', tails: 'gaussian', backend: 'wasm' }))
      .model,
  };
}

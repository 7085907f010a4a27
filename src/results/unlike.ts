/** Whether new rows are unlike those that a model was fitted to, and in which columns. */
import { columnsOf } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import { sampleRows } from '../data/profile.js';
import { counted, listOf, show } from '../errors.js';
import type { SavedModel } from '../model/saved/format.js';
import { spreadsOf } from '../model/variables.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { Random } from '../model/numerics/random.js';
import { distanceQuantile } from '../model/numerics/special.js';

/** These show a share to within a few percent. */
const JUDGED_ROWS = 500;
/** A value is beyond a group if its margin gives a further one less than this chance. */
const TAIL = 0.005;
/** A column is unlike if this share of its values is beyond every group. That is no misfit of the tails, and with three values no chance. */
const BEYOND = { share: 0.25, values: 3 };
/** Or if so many different values span less than this share of the narrowest group's spread. Twenty Gaussian ones span nearly four. */
const NARROW = { share: 0.25, values: 20 };
/** With no such column, the rows are unlike if this share of them are outliers beyond those expected. */
const OUTLYING = 0.5;

/** `data` begin with the model's covariates, on its scale. */
export function notesOnUnlikeRows(
  model: SavedModel,
  data: Dataset,
  outliers: number,
  outlierLevel: number,
): Note[] {
  const { components, covariates, rounding = {} } = model;
  const cells = new Float64Array(columnsOf(data));
  const rows = Array.from(sampleRows(data, JUDGED_ROWS, new Random('unlike')), (row) => {
    data.read(row, 1, cells);
    return cells.slice(0, covariates.length);
  });
  const spreads = components.map(spreadsOf);
  const reaches = components.map(({ df }) => Math.sqrt(distanceQuantile(TAIL, df ?? Infinity, 1)));
  const columns = covariates.map((name, j) => {
    const step = Object.hasOwn(rounding, name) ? rounding[name] : 0;
    const values = rows.map((row) => row[j]).filter((value) => !Number.isNaN(value));
    const beyond = values.filter((value) =>
      components.every(({ mean }, g) => Math.abs(value - mean[j]) > reaches[g] * spreads[g][j] + step),
    ).length;
    const extent = Math.max(...values) - Math.min(...values);
    const isNarrow =
      extent < NARROW.share * Math.min(...spreads.map((own) => own[j])) &&
      new Set(values).size >= NARROW.values;
    // A rounded column is mostly one value, and its other values are far by the model's lights in the training rows too.
    const share = step > 0 ? 2 * BEYOND.share : BEYOND.share;
    return { name, isNarrow, isBeyond: beyond > share * values.length, isSure: beyond >= BEYOND.values };
  });
  const isWhole = 2 * columns.filter(({ isBeyond }) => isBeyond).length > Math.max(2, columns.length);
  const unlike = columns.filter(
    ({ isNarrow, isBeyond, isSure }) => isNarrow || (isBeyond && (isSure || isWhole)),
  );
  const isOutlying = outliers >= BEYOND.values && outliers > (OUTLYING + outlierLevel) * data.rows;
  if (unlike.length === 0 && !isOutlying) return [];
  const where =
    unlike.length > 0
      ? `in ${counted(unlike.length, 'column')}: ${listOf(
          unlike.map(({ name }) => show(name)),
          12,
        )}`
      : 'in how their columns go together';
  const done = model.preprocessing
    ? 'The model does its own preprocessing, so give it the values as they were recorded'
    : 'Check that they have the same units and transforms';
  return [
    note(
      'unlike-rows',
      `These rows are unlike the training rows ${where}. ${outliers.toLocaleString('en-US')} of ${counted(data.rows, 'row')} are outliers, and their groups may mean little. ${done}.`,
    ),
  ];
}

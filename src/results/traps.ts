/** Notes on data that wanted preprocessing: raw counts or fluorescence, skewed columns, and groups that follow a batch. */
import { areCounts, describeColumns } from '../data/screening/counts.js';
import { columnsOf } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import { asCategorical, holdsNumbers, namesBatch } from '../data/outside.js';
import type { Prepared } from '../data/prepare.js';
import { repeatedRows } from '../data/profile.js';
import { listOf, show } from '../errors.js';
import { batchesOf } from '../model/transforms.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { range } from '../model/numerics/dense.js';
import { sum, zeros } from '../model/numerics/matrix.js';
import { Random } from '../model/numerics/random.js';
import { positionsIn } from '../data/preprocess/scale.js';
import { chooseTransform, valuesByClass } from '../data/preprocess/skew.js';
import type { SavedModel } from '../model/saved/format.js';
import { populationsOf } from '../model/populations.js';
import type { Vector } from '../model/numerics/matrix.js';
import { medianAndSpread } from '../model/numerics/robust.js';

/** So many rows and columns stand for all, which keeps the checks quick. */
const JUDGED = { rows: 600, columns: 12, countRows: 200 };
/** The columns' mean gain in log-likelihood for each value. A log-normal with σ = 0.25, whose skewness is 0.8, gains this. */
const SKEWED = 0.05;
/** In raw fluorescence the brightest population is in the thousands, and several times as wide as the dimmest. */
const BRIGHT = { centre: 1000, times: 4 };
/** The groups follow a column if they account for this share of its entropy. */
const FOLLOWED = 0.5;

/** As Seurat and scanpy keep by default. */
const USUAL_GENES = 2000;

function rawCounts({ data: scaled, names }: Prepared): Note | undefined {
  const data = scaled.preprocessed?.recorded ?? scaled;
  const columns = positionsIn(data.names, names);
  const cells = new Float64Array(columnsOf(data));
  const rows: Float64Array[] = [];
  for (const row of repeatedRows(data, JUDGED.countRows, new Random('traps'))) {
    data.read(row, 1, cells);
    rows.push(new Float64Array(columns.length).map((_, at) => cells[columns[at]] || 0));
    if (!rows[rows.length - 1].every(Number.isInteger)) return undefined;
  }
  if (!areCounts(describeColumns(columns.length, rows.length, (visit) => rows.forEach(visit))))
    return undefined;
  const isWide = names.length > USUAL_GENES;
  return note(
    'raw-counts',
    `The covariates look like raw counts, whose groups follow the rows' totals and the largest columns. Scale the rows and take logarithms: --normalize total --transform log1p${isWide ? ` --top-columns ${USUAL_GENES}` : ''}.`,
    { normalize: 'total', transform: 'log1p', ...(isWide && { topColumns: USUAL_GENES }) },
  );
}

function widensWithBrightness(classes: Vector[]): boolean {
  const sorted = classes.map((values) => medianAndSpread(values.slice())).sort(([a], [b]) => a - b);
  const [[dim, narrow] = [0, 0], [bright, wide] = [0, 0]] = [sorted.at(0), sorted.at(-1)];
  return bright > Math.max(BRIGHT.centre, BRIGHT.times * Math.abs(dim)) && wide > BRIGHT.times * narrow;
}

/** A column that is largely one value, as pixels and logged counts are, is not mended by a transform. */
function skewedColumns(
  { data, names, variables: { rounding = {} } }: Prepared,
  classOf: (row: number) => number,
): Note | undefined {
  const random = new Random('traps');
  const rows = repeatedRows(data, JUDGED.rows, random);
  const some = Array.from(random.subset(names.length, JUDGED.columns), (j) => names[j]);
  const columns = valuesByClass(data, rows, rows.map(classOf), positionsIn(data.names, some));
  const examples = (chosen: string[]): string => listOf(chosen.slice(0, 3).map(show));
  const widening = some.filter((_, at) => widensWithBrightness(columns[at]));
  if (widening.length > 1 && 2 * widening.length >= some.length)
    return note(
      'skewed-columns',
      `In columns such as ${examples(widening)} the high populations are far wider than the low ones, as in raw fluorescence, and that takes extra groups. For flow cytometry use --transform asinh:150, and for mass cytometry asinh:5; --transform auto chooses for each column.`,
      { transform: 'asinh:150' },
    );
  const gains = Float64Array.from(columns, (classes, at) =>
    Object.hasOwn(rounding, some[at]) ? 0 : chooseTransform(classes).gain,
  );
  if (sum(gains) <= SKEWED * gains.length) return undefined;
  return note(
    'skewed-columns',
    `Some columns are skewed within the populations, such as ${examples(some.filter((_, at) => gains[at] > SKEWED))}, and that takes extra groups. --transform auto chooses a transform for each column.`,
    { transform: 'auto' },
  );
}

const entropyOf = (counts: Float64Array): number =>
  -sum(counts.map((count) => (count > 0 ? count * Math.log(count / sum(counts)) : 0)));

/** [groups][levels] The share of the levels' entropy that the groups account for, less what chance would give (Theil's U). */
function accountedFor(counts: readonly Float64Array[]): number {
  const whole = entropyOf(
    counts[0].map((_, level) => counts.reduce((total, line) => total + line[level], 0)),
  );
  const chance = ((counts.length - 1) * (counts[0].length - 1)) / 2;
  return (whole - chance - counts.reduce((total, line) => total + entropyOf(line), 0)) / whole;
}

/** A column of classes is followed too, and rightly. So it must be named like a batch, or each of its levels have as many populations, and several. */
function batchEffect(data: Dataset, model: SavedModel, clusters: Uint8Array): Note | undefined {
  const [map, adjusted] = [populationsOf(model), batchesOf(model)];
  const followed = (data.outside ?? []).flatMap((column) => {
    if (adjusted.includes(column.name) || holdsNumbers(column, data.rows) || column.hasManyLevels) return [];
    const { name, levels, codes } = asCategorical(column, data.rows);
    const counts = zeros(map.length, levels.length);
    codes.forEach((code, row) => code >= 0 && counts[clusters[row]][code]++);
    const homes = counts.map((line) => line.indexOf(Math.max(...line)));
    const sizes = range(levels.length).map((level) => new Set(map.filter((_, g) => homes[g] === level)).size);
    const isRepeated =
      sizes[0] > 1 &&
      sizes.every((size) => size === sizes[0]) &&
      new Set(map).size === sizes[0] * sizes.length;
    return accountedFor(counts) > FOLLOWED && (namesBatch(name) || isRepeated) ? name : [];
  });
  const name = followed.find(namesBatch) ?? (adjusted.length > 0 ? undefined : followed.at(0));
  if (name === undefined) return undefined;
  return note(
    'batch-effect',
    `The groups follow the column ${show(name)}, which is not clustered on. If it is a batch, take its shifts out with --adjust ${/^\w+$/.test(name) ? name : JSON.stringify(name)}.`,
    { adjust: [...adjusted, name] },
  );
}

/** The columns' shapes are judged only for a search that found the groups itself, with no transform named. */
export function notesOnTraps(
  prepared: Prepared,
  model: SavedModel,
  clusters: Uint8Array,
  judgesShapes: boolean,
): Note[] {
  const map = populationsOf(model);
  const ofShapes =
    judgesShapes && !model.preprocessing?.transform
      ? (rawCounts(prepared) ?? skewedColumns(prepared, (row) => map[clusters[row]]))
      : undefined;
  return [ofShapes, batchEffect(prepared.data, model, clusters)].filter((one) => one !== undefined);
}

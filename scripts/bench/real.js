// The benchmark's jobs on real tables, beside the Leiden recipe. Their unit is scikit-learn's standard job.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { randomLcg } from 'd3-random';
import { readData } from 'cwtfa/node';
import { fs, glob } from 'zx';
import { mean } from '../lib/tables.js';
import { writeMixture } from './data.js';
import { MODEL, ours, python, scored } from './programs.js';

const FASHION = '/usr/share/datasets/fashion-mnist';
const PIXELS = 784;
/** Seconds. */
const HUGE_TIMEOUT = 600;
const NO_FASHION = { lacks: `Fashion-MNIST in ${FASHION}. Install Debian's dataset-fashion-mnist.` };

const bytesIn = (set, kind, header) =>
  gunzipSync(fs.readFileSync(`${FASHION}/${set}-${kind}-ubyte.gz`)).subarray(header);

/** Copies of the 60,000 training images in float32. Each pixel gets uniform noise of under half a grey level. */
function noisyCopies(setup, copies) {
  const [images, labels] = [bytesIn('train', 'images-idx3', 16), bytesIn('train', 'labels-idx1', 8)];
  const [stem, random, values] = [`${setup.folder}/copies`, randomLcg(0.5), new Float32Array(images.length)];
  const file = openSync(`${stem}.x`, 'w');
  for (let copy = 0; copy < copies; copy++) {
    for (let at = 0; at < values.length; at++) values[at] = images[at] + random() - 0.5;
    writeFileSync(file, values);
  }
  closeSync(file);
  const rows = copies * labels.length;
  return {
    task: { kind: 'withoutResponse', stem, rows, covariates: PIXELS, isFloat32: true },
    truth: Array.from({ length: rows }, (_, row) => labels[row % labels.length]),
  };
}

/** The first `rows` images, of which the test set's 10,000 come first, with every `step`th pixel. */
function fashion(setup, rows, step = 1) {
  const bytesOf = (kind, header) => Buffer.concat(['t10k', 'train'].map((set) => bytesIn(set, kind, header)));
  const [images, covariates] = [bytesOf('images-idx3', 16), Math.floor(PIXELS / step)];
  const values = new Float64Array(rows * covariates);
  for (let i = 0; i < rows; i++)
    for (let j = 0; j < covariates; j++) values[i * covariates + j] = images[i * PIXELS + j * step];
  const stem = `${setup.folder}/fashion-${rows}-${step}`;
  fs.writeFileSync(`${stem}.x`, values);
  return {
    task: { kind: 'withoutResponse', stem, rows, covariates },
    truth: [...bytesOf('labels-idx1', 8).subarray(0, rows)],
  };
}

/** Runs the programs of `programsFor(timed)` in turn with the standard job. `timed` adds up the times of its tables. */
function inUnitsOfS(setup, name, programsFor) {
  const standard = { kind: 'mixture', stem: `${setup.folder}/data`, rows: 20_000, covariates: 200 };
  let seed, truth;
  const timed = (tables, how) => async () => {
    const runs = [];
    for (const { task, truth: classes } of tables) {
      const running =
        how === 'leiden'
          ? python(setup, { ...task, kind: how })
          : ours(setup, { ...task, options: { ...how, backend: 'simd', seed } });
      runs.push(scored(await running, classes));
      if (!runs.at(-1)) return undefined;
    }
    if (runs.length === 1) return runs[0];
    const meanOf = (field) => mean(runs.map((run) => run[field]));
    const stages = {};
    for (const [stage, spent] of runs.flatMap((run) => Object.entries(run.stages ?? {}))) {
      const total = (stages[stage] ??= { seconds: 0, multiplyAdds: 0 });
      for (const field of Object.keys(total)) total[field] += spent[field];
    }
    const [seconds, candidates] = ['seconds', 'candidates'].map(
      (field) => Math.round(100 * runs.length * meanOf(field)) / 100,
    );
    return { seconds, ari: meanOf('ari'), ...(how !== 'leiden' && { stages, candidates }) };
  };
  const unit = async () => scored(await python(setup, { ...standard, seed, options: MODEL }), truth);
  return {
    name,
    baseline: 'S',
    prepare(repeat) {
      seed = repeat;
      truth = writeMixture(standard.stem, { rows: standard.rows, covariates: standard.covariates, seed });
    },
    programs: { ...(setup.python && { S: unit }), ...programsFor(timed) },
  };
}

const besideLeiden = (setup, timed, name, tables) => ({
  [`${name}, no options`]: timed(tables, {}),
  ...(setup.python?.hasLeiden && { [`${name}, Leiden`]: timed(tables, 'leiden') }),
});

export function images(setup) {
  if (!fs.existsSync(FASHION)) return [NO_FASHION];
  const named = { groups: 10, factors: 5, models: 'UUUC', rounding: 'none' };
  return [
    inUnitsOfS(setup, 'images', (timed) => ({
      '10,000 images, model named': timed([fashion(setup, 10_000)], named),
      ...besideLeiden(setup, timed, '70,000 images', [fashion(setup, 70_000)]),
    })),
  ];
}

/** Half a million wide rows, and five million narrow ones with six groups and two factors. */
export function huge(setup) {
  const tall = { kind: 'withoutResponse', stem: `${setup.folder}/tall`, rows: 5_000_000, covariates: 7 };
  const truth = writeMixture(tall.stem, {
    rows: tall.rows,
    covariates: tall.covariates,
    groups: 6,
    factors: 2,
    seed: 1,
  });
  const hasImages = fs.existsSync(FASHION);
  const job = inUnitsOfS({ ...setup, timeout: Math.max(setup.timeout, HUGE_TIMEOUT) }, 'huge', (timed) => ({
    ...(hasImages && { '480,000 × 784, no options': timed([noisyCopies(setup, 8)], {}) }),
    '5,000,000 × 7, no options': timed([{ task: tall, truth }], {}),
  }));
  return [{ ...job, repeats: 1 }, ...(hasImages ? [] : [NO_FASHION])];
}

/** The tables of one folder of the study's data. */
export const tablesIn = (name) => async (setup) => {
  const [all, folder] = [[], `../shared/data/${name}`];
  for (const file of await glob(`${folder}/*.csv.gz`)) {
    const { truth } = await readData(file, { truth: 'class' });
    all.push({ task: { kind: 'search', file, truth: 'class' }, truth });
  }
  if (all.length === 0)
    return [
      { lacks: `tables as ${folder}/*.csv.gz, with a column "class". docs/study.md names their sources.` },
    ];
  return [inUnitsOfS(setup, 'tables', (timed) => besideLeiden(setup, timed, `${all.length} tables`, all))];
};

/** The default, with a tenth of the rows and a tenth of the columns. */
export function imageScaling(setup) {
  if (!fs.existsSync(FASHION)) return [NO_FASHION];
  return [[7000], [70_000, 10], [70_000]].map((sizes) => {
    const { task, truth } = fashion(setup, ...sizes);
    const { rows, covariates } = task;
    return {
      name: `${rows.toLocaleString('en-US')} × ${covariates}`,
      rows,
      covariates,
      programs: { cwtfa: async () => scored(await ours(setup, task), truth) },
    };
  });
}

// The study's part on the regression: real tables, fitted on their first four fifths and scored on the rest.
import { basename } from 'node:path';
import { fit, predict, readData } from 'cwtfa/node';
import { glob } from 'zx';
import { python } from '../bench/programs.js';
import { findPython } from '../lib/peers.js';
import { markdownTable, mean } from '../lib/tables.js';
import { overSeeds } from './simulations.js';

/** With fewer test rows, an R² or a coverage is too noisy to hold a claim to. */
const ENOUGH_ROWS = 150;
/** A run is behind ridge if its R² is lower by more than this, on a table with enough test rows or with fewer. */
const MARGIN = { enough: 0.03, few: 0.08 };

/** Text columns are clustered on as categories. */
async function split(path, categorical) {
  const {
    x,
    y,
    names,
    categorical: levels = {},
    roles,
  } = await readData(path, { response: 'y', categorical, missing: 'fit' });
  const [rows, width] = x.shape;
  const part = (from, to) => ({
    x: { data: x.data.subarray(from * width, to * width), shape: [to - from, width] },
    y: y.subarray(from, to),
    categorical: Object.fromEntries(
      Object.entries(levels).map(([name, values]) => [name, values.slice(from, to)]),
    ),
    names,
    roles,
  });
  return [part(0, Math.floor(0.8 * rows)), part(Math.floor(0.8 * rows), rows)];
}

async function scoreOf([data, fresh], options) {
  const started = performance.now();
  const { model, heldOut, slopes, notes } = await fit(data, { ...options, backend: 'simd' });
  const seconds = (performance.now() - started) / 1000;
  const isWarned = notes.some(({ code }) => code === 'no-better-than-baseline');
  return { ...(await predict(model, fresh)).score, claimed: heldOut?.rSquared, slopes, seconds, isWarned };
}

const SKIPPED = 'Skipped: it needs its tables, and scikit-learn with pandas.';

/** Each table's two parts, its number of test rows and the peers' scores. There are none if the peers are missing. */
async function* regressionTables() {
  const found = await findPython();
  if (!found?.hasLeiden) return;
  for (const path of (await glob('../shared/data/regression/*.csv.gz')).sort()) {
    const peers = await python({ python: found, timeout: 600 }, { kind: 'regression', file: path });
    const parts = await split(path, peers.categorical);
    yield { name: basename(path).split('.')[0], rows: parts[1].y.length, peers, parts };
  }
}

const isBehindRidge = ({ rows, peers }, { rSquared }) =>
  peers.ridge - rSquared > (rows >= ENOUGH_ROWS ? MARGIN.enough : MARGIN.few);

/** Each seed's mean R² over the tables, from each table's runs. */
const meanBySeed = (tables) => tables[0].map((_, at) => mean(tables.map((runs) => runs[at].rSquared)));
const listed = (values) => values.map((value) => value.toFixed(3)).join(', ');

export async function prediction(seeds) {
  const sets = [];
  for await (const { parts, ...set } of regressionTables()) {
    const runs = (options) =>
      overSeeds(Math.ceil((3 * seeds) / 10), (seed) => scoreOf(parts, { ...options, seed }));
    const [plain, usual, goal] = [
      await runs({ folds: 0 }),
      await runs({}),
      await runs({ goal: 'prediction' }),
    ];
    sets.push({ ...set, plain, usual, goal });
  }
  if (sets.length === 0) return SKIPPED;
  const average = (runs, field) => mean(runs.map((run) => run[field]));
  const figures = ({ plain, usual, goal, peers }) => [
    average(plain, 'rSquared'),
    ...[usual, goal].flatMap((runs) =>
      ['rSquared', 'claimed', 'coverage'].map((field) => average(runs, field)),
    ),
    peers.ridge,
    peers.boosting,
  ];
  const table = markdownTable(
    [
      'Data',
      'Test rows',
      'Without folds',
      'Default',
      'Claimed',
      'Covered',
      'For prediction',
      'Claimed',
      'Covered',
      'Ridge',
      'Boosting',
    ],
    [
      ...sets.map((set) => [
        set.name + (set.usual.every(({ slopes }) => slopes === 'shrunk') ? ' (s)' : ''),
        set.rows,
        ...figures(set).map((value) => value.toFixed(2)),
      ]),
      ['Mean', '', ...figures(sets[0]).map((_, at) => mean(sets.map((set) => figures(set)[at])).toFixed(3))],
    ],
  );
  const large = sets.filter(({ rows }) => rows >= ENOUGH_ROWS);
  const distance = (way) =>
    mean(large.flatMap((set) => set[way].map(({ rSquared, claimed }) => Math.abs(rSquared - claimed))));
  const seconds = (way) => sets.reduce((sum, set) => sum + average(set[way], 'seconds'), 0);
  const aboutTrainingMean = (way) =>
    mean(sets.flatMap((set) => set[way].map(({ rmse }) => 1 - rmse ** 2 / set.peers.spread)));
  const slower = sets.filter(({ usual, goal }) => average(goal, 'seconds') > average(usual, 'seconds'));
  const behind = (way) =>
    sets
      .flatMap((set) =>
        set[way].flatMap((run, at) =>
          isBehindRidge(set, run) ? `${set.name} with seed ${at + 1} (${run.rSquared.toFixed(2)})` : [],
        ),
      )
      .join(', ') || 'none';
  const bySeed = (way) => listed(meanBySeed(sets.map((set) => set[way])));
  const coverages = (way) => {
    const all = large.flatMap((set) => set[way].map(({ coverage }) => coverage));
    return `${Math.min(...all).toFixed(2)} to ${Math.max(...all).toFixed(2)}`;
  };
  return [
    table,
    `Seed by seed, the mean R² is ${bySeed('usual')}, and for prediction ${bySeed('goal')}.`,
    `Behind ridge: ${behind('usual')}. For prediction: ${behind('goal')}.`,
    `With ${ENOUGH_ROWS} test rows or more, one run's intervals cover ${coverages('usual')}, and ${coverages('goal')} for prediction.`,
    `With ${ENOUGH_ROWS} test rows or more, the claimed R² is ${distance('usual').toFixed(3)} from the true one on average, and ${distance('goal').toFixed(3)} for prediction.`,
    `About the training rows' mean, the mean R² is ${aboutTrainingMean('usual').toFixed(3)}, and ${aboutTrainingMean('goal').toFixed(3)} for prediction.`,
    `Shrinking and the folds add ${(100 * (seconds('usual') / seconds('plain') - 1)).toFixed(0)}% to the time. The goal prediction takes ${(seconds('goal') / seconds('usual')).toFixed(2)} of the default's, and is slower on: ${slower.map(({ name }) => name).join(', ') || 'none'}.`,
  ].join('\n\n');
}

/** The default alone, with more seeds than `prediction` has: how far its error moves, and whether a poor run says so. */
export async function predictionOverSeeds(seeds) {
  const [lines, tables] = [[], []];
  for await (const set of regressionTables()) {
    const runs = await overSeeds(seeds, (seed) => scoreOf(set.parts, { seed }));
    const own = runs.map(({ rSquared }) => rSquared);
    const behind = runs.filter((run) => isBehindRidge(set, run));
    tables.push(runs);
    lines.push([
      set.name,
      ...[Math.min(...own), mean(own), Math.max(...own)].map((value) => value.toFixed(2)),
      behind.length,
      behind.filter(({ isWarned }) => isWarned).length,
    ]);
  }
  if (lines.length === 0) return SKIPPED;
  const bySeed = meanBySeed(tables);
  return [
    markdownTable(
      ['Data', 'Least R²', 'Mean', 'Greatest', 'Runs behind ridge', 'Of those, with a note'],
      lines,
    ),
    `The mean R² is ${mean(bySeed).toFixed(3)}, and seed by seed ${listed(bySeed)}.`,
  ].join('\n\n');
}

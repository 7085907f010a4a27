// The study's parts on populations: large real tables beside their peers, single clouds, and groups that only the search can see.
import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { randomLcg, randomNormal } from 'd3-random';
import { adjustedRandIndex, fit, readData } from 'cwtfa/node';
import { $, glob, tempdir } from 'zx';
import { writeMixture } from '../bench/data.js';
import { MODEL, python, scored } from '../bench/programs.js';
import { CLOUDS, arcs, crossing, oneCentre, sizeFactor } from '../lib/designs.js';
import { findPython } from '../lib/peers.js';
import { markdownTable, mean } from '../lib/tables.js';
import { describe, recordOf, span } from './choice.js';
import { libraryWithThresholds } from './library.js';
import { overSeeds } from './simulations.js';

const [LARGE, MORE] = ['large', 'more'].map((name) => `../shared/data/${name}/*.csv.gz`);
export const MOVED_THRESHOLDS = [
  'resolution',
  'overlap',
  'edges',
  'valley',
  'fittedValley',
  'cut',
  'votes',
  'lead',
  'apart',
  'together',
];
const FASHION = '/usr/share/datasets/fashion-mnist';

async function scoreOf(data, options) {
  const started = performance.now();
  const { populations, populationCount, search } = await fit(data, options);
  const seconds = (performance.now() - started) / 1000;
  return {
    ari: adjustedRandIndex(populations, data.truth),
    populations,
    groups: populationCount,
    route: search.route,
    seconds,
  };
}

/** The mean ARI between the populations of each seed and the next. */
const agreementOf = (runs) =>
  mean(runs.slice(1).map((run, at) => adjustedRandIndex(run.populations, runs[at].populations)));

/** S: the seconds of scikit-learn's standard job. */
async function standardJob(found) {
  const task = {
    kind: 'mixture',
    stem: `${tempdir()}/data`,
    rows: 20_000,
    covariates: 200,
    seed: 1,
    options: MODEL,
  };
  writeMixture(task.stem, { rows: task.rows, covariates: task.covariates, seed: 1 });
  return (await python({ python: found, timeout: 600 }, task)).seconds;
}

async function besidePeers(paths, seeds) {
  const found = await findPython();
  if (!found?.hasLeiden || paths.length === 0)
    return 'Skipped: it needs its tables, and scikit-learn with pandas and igraph.';
  const sets = [];
  for (const path of paths.sort()) {
    const data = await readData(path, { truth: 'class' });
    const runs = await overSeeds(Math.max(2, Math.round(seeds / 5)), (seed) => scoreOf(data, { seed }));
    const classes = new Set(data.truth).size;
    const peers = [];
    for (const kind of ['leiden', 'kMeans']) {
      const task = { kind, file: path, truth: 'class', groups: classes };
      peers.push(scored(await python({ python: found, timeout: 600 }, task), data.truth).ari);
    }
    sets.push({
      name: basename(path).split('.')[0],
      classes,
      runs,
      peers,
    });
  }
  const bySeed = (field) => sets[0].runs.map((_, seed) => mean(sets.map(({ runs }) => runs[seed][field])));
  const forPeers = (cell) => [0, 1].map(cell);
  const table = markdownTable(
    ['Data', 'Classes', 'cwtfa', 'Between seeds', 'Route', 'Leiden', 'k-means'],
    [
      ...sets.map(({ name, classes, runs, peers }) => [
        name,
        classes,
        describe(runs),
        agreementOf(runs).toFixed(2),
        [...new Set(runs.map(({ route }) => (route === 'scores' ? 'components' : route)))].join(', '),
        ...peers.map((ari) => ari.toFixed(2)),
      ]),
      [
        'Mean ARI',
        '',
        span(bySeed('ari'), 3),
        mean(sets.map(({ runs }) => agreementOf(runs))).toFixed(2),
        '',
        ...forPeers((at) => mean(sets.map(({ peers }) => peers[at])).toFixed(3)),
      ],
      [
        'Wins, draws, losses',
        '',
        '',
        '',
        '',
        ...forPeers((at) =>
          recordOf(sets.map(({ runs, peers }) => mean(runs.map(({ ari }) => ari)) - peers[at])),
        ),
      ],
    ],
  );
  const [totals, unit] = [
    bySeed('seconds').map((seconds) => seconds * sets.length),
    await standardJob(found),
  ];
  return `${table}\n\nAll fits take ${span(totals, 0)} s, or ${span(
    totals.map((total) => total / unit),
    1,
  )} S, with S = ${unit.toFixed(1)} s.`;
}

export const large = async (seeds) => besidePeers(await glob(LARGE), seeds);

export const more = async (seeds) => besidePeers(await glob(MORE), seeds);

/** Fashion-MNIST's training images as they are, and twice with noise that is too faint to see. */
export async function noisy() {
  if (!existsSync(`${FASHION}/train-images-idx3-ubyte.gz`))
    return "Skipped: it needs Debian's dataset-fashion-mnist.";
  const unpacked = (name, header) =>
    gunzipSync(readFileSync(`${FASHION}/train-${name}-ubyte.gz`)).subarray(header);
  const [pixels, truth] = [unpacked('images-idx3', 16), [...unpacked('labels-idx1', 8)]];
  const lines = [];
  for (const draw of [0, 1, 2]) {
    const noise = randomNormal.source(randomLcg(draw / 3))(0, Math.sign(draw));
    const x = { data: Float32Array.from(pixels, (value) => value + noise()), shape: [truth.length, 784] };
    const { ari, groups, seconds } = await scoreOf({ x, truth });
    lines.push([draw === 0 ? 'clean' : `noise, draw ${draw}`, `${ari.toFixed(2)} (${groups})`, seconds]);
  }
  return markdownTable(
    ['Images', 'ARI', 'Time, over that of the clean ones'],
    lines.map(([name, ari, seconds]) => [name, ari, (seconds / lines[0][2]).toFixed(2)]),
  );
}

export async function others(seeds) {
  const folder = tempdir();
  const { exitCode } = await $({ nothrow: true })`Rscript scripts/study/tables.R ${folder}`;
  return besidePeers(exitCode === 0 ? await glob(`${folder}/*.csv`) : [], seeds);
}

export async function shapes(seeds) {
  const rows = [];
  for (const [name, draw] of Object.entries(CLOUDS)) {
    const counts = await overSeeds(
      2 * seeds,
      async (seed) => (await fit({ x: draw(1000, seed) }, { budget: 0.1 })).populationCount,
    );
    rows.push([name, `${counts.filter((count) => count === 1).length} of ${counts.length}`]);
  }
  return markdownTable(['Cloud', 'One population'], rows);
}

export async function hidden(seeds) {
  const withoutResponse = ({ x, clusters }) => ({ x, clusters });
  const designs = {
    'a strong shared factor': (rows, seed) =>
      withoutResponse(sizeFactor({ rows, covariates: 10, groups: 4 }, seed)),
    'one centre': (rows, seed) =>
      withoutResponse(oneCentre({ rows, covariates: 20, groups: 3, factors: 2 }, seed)),
    'crossing regressions': (rows, seed) => crossing({ rows, covariates: 5, groups: 3, factors: 1 }, seed),
    'two thin arcs': (rows, seed) => arcs(rows, 4, seed),
  };
  const lines = [];
  for (const [name, draw] of Object.entries(designs))
    for (const rows of [400, 2000]) {
      const meanOf = async (populations) => {
        const runs = await overSeeds(Math.ceil(seeds / 3), (seed) => {
          const data = draw(rows, seed);
          return scoreOf({ ...data, truth: data.clusters }, { populations });
        });
        return describe(runs);
      };
      lines.push([name, rows, await meanOf('auto'), await meanOf('none')]);
    }
  return markdownTable(['Groups with', 'n', 'The default', 'The search alone'], lines);
}

/** The default on all tables of known classes, with each threshold a fifth lower and higher. One near 1 is moved by its distance from 1. */
export async function thresholds(_, { thresholds: names }) {
  const { fit: fitWith, THRESHOLDS } = await libraryWithThresholds();
  const usual = { ...THRESHOLDS };
  const moved = (value, factor) =>
    value > 0.8 && value < 1 ? 1 - (1 - value) / factor ** 2 : factor * value;
  const changes = [
    {},
    ...names.flatMap((name) => [0.8, 1.2].map((factor) => ({ [name]: moved(usual[name], factor) }))),
  ];
  const scores = changes.map(() => []);
  for (const path of await glob([LARGE, MORE])) {
    const data = await readData(path, { truth: 'class' });
    for (const [at, change] of changes.entries()) {
      Object.assign(THRESHOLDS, usual, change);
      scores[at].push(adjustedRandIndex((await fitWith(data)).populations, data.truth));
    }
  }
  const labelOf = (change) =>
    Object.entries(change)
      .map(([name, value]) => `${name} ${value.toPrecision(2)}`)
      .join() || 'none';
  return markdownTable(
    ['Change', 'Mean ARI'],
    changes.map((change, at) => [labelOf(change), mean(scores[at]).toFixed(3)]),
  );
}

// The study's parts on populations: large real tables beside their peers, single clouds, and groups that only the walk can see.
import { basename } from 'node:path';
import { adjustedRandIndex, fit, readData } from 'cwtfa/node';
import { $, glob, tempdir } from 'zx';
import { writeMixture } from '../bench/data.js';
import { MODEL, python, scored } from '../bench/programs.js';
import { CLOUDS, arcs, crossing, oneCentre, sizeFactor } from '../lib/designs.js';
import { findPython } from '../lib/peers.js';
import { markdownTable, mean } from '../lib/tables.js';
import { describe, recordOf, span } from './choice.js';
import { libraryWithSwitches } from './library.js';
import { overSeeds } from './simulations.js';

const LARGE = '../shared/data/large/*.csv.gz';

async function scoreOf(data, options) {
  const started = performance.now();
  const { populations, populationCount, search } = await fit(data, options);
  const seconds = (performance.now() - started) / 1000;
  return {
    ari: adjustedRandIndex(populations, data.truth),
    groups: populationCount,
    route: search.route,
    seconds,
  };
}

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
    const runs = await overSeeds(Math.max(1, Math.round(seeds / 3)), (seed) => scoreOf(data, { seed }));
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
    ['Data', 'Classes', 'cwtfa', 'Route', 'Leiden', 'k-means'],
    [
      ...sets.map(({ name, classes, runs, peers }) => [
        name,
        classes,
        describe(runs),
        [...new Set(runs.map(({ route }) => route))].join(', '),
        ...peers.map((ari) => ari.toFixed(2)),
      ]),
      [
        'Mean ARI',
        '',
        span(bySeed('ari'), 3),
        '',
        ...forPeers((at) => mean(sets.map(({ peers }) => peers[at])).toFixed(3)),
      ],
      [
        'Wins, draws, losses',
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
  return markdownTable(['Groups with', 'n', 'Populations', 'The walk alone'], lines);
}

/** The graph's route alone on the large tables, with each of its thresholds a fifth lower and higher; the valley's is moved by its depth, and further. */
export async function thresholds() {
  const library = await libraryWithSwitches();
  const { THRESHOLDS } = library;
  const [settings, pause] = [library.fitSettings({}), () => undefined];
  const products = library.simdProducts(pause);
  const changes = ['resolution', 'overlap', 'edges', 'valley', 'cut'].flatMap((name) =>
    [0.8, 1.2].map((factor) => ({
      [name]: name === 'valley' ? 1 - (1 - THRESHOLDS.valley) / factor ** 2 : factor * THRESHOLDS[name],
    })),
  );
  const [usual, variants] = [{ ...THRESHOLDS }, [{}, ...changes].map((change) => ({ change, coordinates: [] }))];
  for (const path of await glob(LARGE)) {
    const data = await readData(path, { truth: 'class' });
    const prepared = library.prepare(await library.datasetFor(data, settings), settings);
    const graph = await library.buildGraph(prepared, 10_000, products, 1);
    const fits = new Map();
    for (const { change, coordinates } of variants) {
      const { resolution } = Object.assign(THRESHOLDS, usual, change);
      if (!fits.has(resolution))
        fits.set(
          resolution,
          await library.mixtureOnCoordinates(graph, library.communitiesOf(graph, 1), settings, pause),
        );
      const { clusters, overlap } = fits.get(resolution);
      const { merges, count } = await library.mergeGroups(
        { prepared, graph, products, seed: 1 },
        fits.get(resolution),
        'graph',
      );
      const map = library.cutTree(
        merges,
        overlap.map(() => 1),
        count,
      );
      coordinates.push(
        adjustedRandIndex(
          clusters.map((g) => map[g]),
          Array.from(graph.rows, (row) => data.truth[row]),
        ),
      );
    }
  }
  const lines = variants.map(({ change, coordinates }) => [
    Object.entries(change)
      .map(([name, value]) => `${name} ${value.toPrecision(2)}`)
      .join() || 'none',
    mean(coordinates).toFixed(3),
  ]);
  return markdownTable(['Change', 'Mean ARI'], lines);
}

// The benchmark's jobs. Each returns cases, and a case lists programs that are run in turn.
import { readData } from 'cwtfa/node';
import { fs } from 'zx';
import { LTS, ltsNode } from '../lib/lts.js';
import { fitInBrowser } from './browser.js';
import { writeMixture } from './data.js';
import { embeddings, read, sparse, streaming } from './files.js';
import { MODEL, mclust, ours, python, run, scored, withoutClusters } from './programs.js';
import { queue } from './queue.js';
import { huge, imageScaling, images, tablesIn } from './real.js';

/** Each repeat draws new data, on which all programs then run. */
function mixture(setup, { rows, covariates }, withPeers, options = MODEL) {
  const task = { kind: 'mixture', stem: `${setup.folder}/data`, rows, covariates, options: MODEL };
  let truth;
  const cwtfa = (threads, node) =>
    ours(setup, { ...task, options: { ...options, backend: 'simd', threads } }, node);
  const inBrowser = (name) => [
    `cwtfa ${name}`,
    () => fitInBrowser(task, name.replace('browser ', ''), setup.timeout),
  ];
  const programs = {
    'cwtfa simd': () => cwtfa(),
    ...(withPeers && {
      'cwtfa simd, 1 thread': () => cwtfa(1),
      [`cwtfa simd, Node ${LTS}`]: async () => cwtfa(undefined, await ltsNode()),
      ...Object.fromEntries(setup.browsers.map(inBrowser)),
    }),
    ...(withPeers && setup.python && { 'scikit-learn': () => python(setup, task) }),
    ...(withPeers &&
      setup.mclust && { 'mclust VVV': () => mclust(setup, 'mixture', task.stem, rows, MODEL.groups) }),
  };
  return {
    name: `${rows.toLocaleString('en-US')} × ${covariates.toLocaleString('en-US')}`,
    rows,
    covariates,
    baseline: 'scikit-learn',
    prepare: (seed) => (truth = writeMixture(task.stem, { rows, covariates, seed: (task.seed = seed) })),
    programs: Object.fromEntries(
      Object.entries(programs).map(([name, program]) => [name, async () => scored(await program(), truth)]),
    ),
  };
}

function scaling(setup) {
  const { rows, covariates } = setup;
  const sizes = [
    [1, 1],
    [3, 1],
    [10, 1],
    [1, 3],
    [1, 10],
    [5, 0.25],
    [50, 0.25],
  ];
  return sizes.map(([tall, wide]) =>
    mixture(setup, { rows: rows * tall, covariates: Math.ceil(covariates * wide) }, false),
  );
}

/** The default search, with ten times the rows and ten times the columns. */
function searchScaling(setup) {
  const { rows, covariates } = setup;
  const sizes = [
    { rows, covariates },
    { rows: 10 * rows, covariates },
    { rows, covariates: 10 * covariates },
  ];
  return sizes.map((size) => mixture(setup, size, false, {}));
}

/** The simulations of the `search` job. Means N(0, 144/p) keep fifty groups apart. */
const SEARCHES = {
  'Standard job, no options': [{ rows: 20_000, covariates: 200 }, {}],
  '30,000 × 100, G = 12, q = 7, no options': [{ rows: 30_000, covariates: 100, groups: 12, factors: 7 }, {}],
  '100,000 × 100, 50 groups named': [
    { rows: 100_000, covariates: 100, groups: 50, meanScale: 1.2 },
    { ...MODEL, groups: 50 },
  ],
};
const COMMUNITIES = {
  file: '../shared/data/communities.csv',
  response: 'ViolentCrimesPerPop',
  ignore: ['state', 'county', 'fold'],
};

/** Searches, interleaved with scikit-learn's one fit of the standard job, which is their unit of time. */
function search(setup) {
  const simulations = Object.entries(SEARCHES).map(([name, [sizes, options]], at) => ({
    name,
    sizes,
    task: { kind: 'mixture', stem: `${setup.folder}/search-${at}`, ...sizes, options },
  }));
  const [standard] = simulations;
  const hasCommunities = fs.existsSync(COMMUNITIES.file);
  const programs = {
    ...(setup.python && {
      'scikit-learn': async () =>
        scored(await python(setup, { ...standard.task, options: MODEL }), standard.truth),
    }),
    ...Object.fromEntries(
      simulations.map((one) => [one.name, async () => scored(await ours(setup, one.task), one.truth)]),
    ),
    ...(hasCommunities && {
      'communities, no options': async () =>
        withoutClusters(await ours(setup, { kind: 'search', ...COMMUNITIES })),
    }),
  };
  function prepare(seed) {
    for (const one of simulations) {
      one.task.seed = seed;
      one.truth = writeMixture(one.task.stem, { ...one.sizes, seed });
    }
  }
  const lacks = `${COMMUNITIES.file}, which is communities.and.crime of the R package fairml.`;
  return [
    { name: 'search', baseline: 'scikit-learn', prepare, programs },
    ...(hasCommunities ? [] : [{ lacks }]),
  ];
}

function missing(setup) {
  const { rows, covariates } = setup;
  const task = { kind: 'mixture', stem: `${setup.folder}/data`, rows, covariates, options: MODEL };
  let truth;
  const timed = (changes) => async () => scored(await ours(setup, { ...task, ...changes }), truth);
  return [
    {
      name: 'missing',
      baseline: 'none',
      prepare: (seed) => (truth = writeMixture(task.stem, { rows, covariates, seed: (task.seed = seed) })),
      programs: { none: timed(), '10%': timed({ holes: 0.1, options: { ...MODEL, missing: 'fit' } }) },
    },
  ];
}

async function small(setup) {
  const voles = { name: 'voles', file: '../shared/data/voles.csv', response: 'Age', truth: 'Species' };
  const task = fs.existsSync(voles.file)
    ? voles
    : { name: 'wine', file: 'docs/wine.csv', response: 'alcohol', truth: 'cultivar' };
  const { truth } = await readData(task.file, { truth: task.truth });
  const programs = {
    'cwtfa simd': async () => scored(await ours(setup, { kind: 'search', ...task }), truth),
  };
  if (setup.mclust)
    programs.mclust = async () => scored(await mclust(setup, 'search', task.file, task.truth), truth);
  return [{ name: task.name, baseline: 'mclust', programs }];
}

/** Beside mclust on a model that both fit, with diagonal Gaussian groups; and the standard job's bootstrap beside scikit-learn's one fit. */
function uncertainty(setup) {
  const sizes = { rows: 2000, covariates: 9, groups: 3, factors: 0, df: Infinity, slopeScale: 0 };
  const task = { kind: 'columns', stem: `${setup.folder}/diagonal`, ...sizes };
  const diagonal = { factors: 0, models: 'UUUU', tails: 'gaussian' };
  const besideMclust = (name, mode, options) => ({
    name,
    baseline: 'mclust',
    prepare: (seed) => writeMixture(task.stem, { ...sizes, seed }),
    programs: {
      cwtfa: async () =>
        withoutClusters(await ours(setup, { ...task, options: { ...diagonal, ...options } })),
      ...(setup.mclust && {
        async mclust() {
          const result = await mclust(setup, mode, task.stem, sizes.rows, sizes.groups);
          return (
            result && {
              ...withoutClusters(result),
              found: mode === 'test' ? result.clusters.join(', ') : undefined,
            }
          );
        },
      }),
    },
  });
  const { rows, covariates } = setup;
  const standard = { kind: 'mixture', stem: `${setup.folder}/data`, rows, covariates, options: MODEL };
  return [
    besideMclust('200 refits, 2,000 × 10', 'bootstrap', { groups: 3, bootstrap: 200 }),
    besideMclust('Tests of 1 to 4 groups, 2,000 × 10', 'test', { groups: [1, 2, 3, 4], replicates: 99 }),
    {
      name: 'Standard job',
      baseline: 'scikit-learn, one fit',
      prepare: (seed) => writeMixture(standard.stem, { rows, covariates, seed: (standard.seed = seed) }),
      programs: {
        'cwtfa, 200 refits': async () =>
          withoutClusters(await ours(setup, { ...standard, options: { ...MODEL, bootstrap: 200 } })),
        ...(setup.python && {
          'scikit-learn, one fit': async () => withoutClusters(await python(setup, standard)),
        }),
      },
    },
  ];
}

function kernels(setup) {
  const kernel = (name) => () => run(setup, ['node', '--import', 'tsx', 'scripts/bench/kernels.js', name]);
  const blas = setup.python && {
    OpenBLAS: () => python(setup, { kind: 'blas' }, { OPENBLAS_NUM_THREADS: '1' }),
  };
  return [
    {
      name: 'one thread',
      programs: {
        'Scores and distances': kernel('distances'),
        'Whole pass': kernel('pass'),
        'Gram matrix': kernel('gram'),
        ...blas,
      },
    },
  ];
}

export const JOBS = {
  tables: tablesIn('large'),
  'more-tables': tablesIn('more'),
  images,
  huge,
  'image-scaling': imageScaling,
  standard: (setup) => [mixture(setup, setup, true)],
  scaling,
  search,
  'search-scaling': searchScaling,
  small,
  missing,
  uncertainty,
  queue,
  read,
  embeddings,
  kernels,
  streaming,
  sparse,
};

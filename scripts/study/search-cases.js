// The problems on which each mechanism of the search is judged. Each is quick, seeded, and hard in its own way.
import { readData, simulate } from 'cwtfa/node';
import { fs } from 'zx';
import { batches } from '../bench/data.js';
import { altered, asModel, crossing, oneCentre } from '../lib/designs.js';

const SHARED = '../shared/data';

const withShares = (sizes, seed, shares) => altered(sizes, seed, (_, g) => ({ proportion: shares[g] }));

const SIMULATIONS = {
  ...Object.fromEntries(
    ['UUUU', 'CCCC', 'UCUU', 'UFCU'].map((code, at) => [
      code,
      () =>
        altered({ rows: 200, covariates: 6, groups: 2 + (at % 3), factors: 1 + (at % 2) }, at, asModel(code)),
    ]),
  ),
  'crossing regressions': () => crossing({ rows: 600, covariates: 5, groups: 3, factors: 1 }, 1),
  'one centre': () => ({ x: oneCentre({ rows: 900, covariates: 20, groups: 3, factors: 2 }, 2).x }),
  'ten groups': () => simulate({ rows: 6000, covariates: 40, groups: 10, factors: 7, seed: 2 }),
  'twelve groups': () => {
    const parts = [...batches({ rows: 30_000, covariates: 100, groups: 12, factors: 7, seed: 3 })];
    return { x: parts.flatMap(({ x }) => x), y: parts.flatMap(({ y }) => y) };
  },
  'twenty groups': () => ({ x: simulate({ rows: 5000, covariates: 50, groups: 20, factors: 2, seed: 1 }).x }),
  'a group of 1%': () => ({
    x: withShares({ rows: 10_000, covariates: 100, groups: 3, factors: 2 }, 1, [0.5, 0.49, 0.01]).x,
  }),
};

/** Fitted with their true model and sizes named. */
const NAMED = {
  'thirty groups': () => simulate({ rows: 9000, covariates: 40, groups: 30, factors: 2, seed: 4 }),
  'a group of 1%': () =>
    withShares({ rows: 15_000, covariates: 100, groups: 3, factors: 2 }, 2, [0.5, 0.49, 0.01]),
  'a group of 3%': () =>
    withShares({ rows: 2000, covariates: 15, groups: 3, factors: 2 }, 11, [0.57, 0.4, 0.03]),
  'crossing regressions': () => crossing({ rows: 900, covariates: 6, groups: 3, factors: 1 }, 12),
  'one centre': () => oneCentre({ rows: 1500, covariates: 30, groups: 4, factors: 2 }, 3),
  wide: () => simulate({ rows: 300, covariates: 1000, groups: 4, factors: 2, seed: 13 }),
  'heavy tails': () => simulate({ rows: 1500, covariates: 50, groups: 6, factors: 3, df: 2, seed: 11 }),
};

/** With the response that the panel names, or without one. */
const PANEL = {
  voles: true,
  wine: true,
  penguins: true,
  uscrime: true,
  coffee: true,
  iris: false,
  ais: false,
};
const LARGE = { 'sc-4eq': {}, 'sc-haber': {}, segment: { budget: 0.3 }, 'flow-asinh': { budget: 0.1 } };

async function realTable(path, hasResponse) {
  const data = await readData(`${SHARED}/${path}`, { truth: 'class' });
  return hasResponse ? readData(`${SHARED}/${path}`, { truth: 'class', response: data.names[0] }) : data;
}

function trueSizes({ model: { components } }) {
  return { groups: components.length, factors: components[0].factorMean.length, models: 'UUUU' };
}

/** The share of the voles' best-known maxima that a grid reaches, among those of its sizes. */
export function maximaReached({ candidates }) {
  const lines = fs.readFileSync(`${SHARED}/../reference/voles-best-known.csv`, 'utf8').trim().split('\n');
  const reached = lines.flatMap((line) => {
    const [model, groups, factors, logLik] = line.split(',');
    const own = candidates.find(
      (one) => `${[one.model, one.groups, one.factors]}` === `${[model, groups, factors]}`,
    );
    return own ? Number((own.logLik ?? -Infinity) > logLik - 0.5) : [];
  });
  return reached.reduce((sum, one) => sum + one) / reached.length;
}

const casesOf = (kind, table, make) =>
  Object.entries(table).map(([name, entry]) => ({ kind, name, ...make(entry, name) }));

/** Each has a kind, a name, `data()` and `options(data)`. The real ones need ../shared. */
export const CASES = [
  ...casesOf('simulated', SIMULATIONS, (data) => ({ data, options: () => ({}) })),
  ...casesOf('named', NAMED, (data) => ({ data, options: trueSizes })),
  ...(fs.existsSync(SHARED)
    ? [
        ...casesOf('panel', PANEL, (hasResponse, name) => ({
          data: () => realTable(`panel/${name}.csv`, hasResponse),
          options: () => ({}),
        })),
        ...casesOf('large', LARGE, (options, name) => ({
          data: () => realTable(`large/${name}.csv.gz`),
          options: () => options,
        })),
        {
          kind: 'named',
          name: 'usps',
          data: () => realTable('large/usps.csv.gz'),
          options: () => ({ groups: 10, factors: 5, models: 'UUUC' }),
        },
        {
          kind: 'maxima',
          name: 'voles',
          data: () => readData(`${SHARED}/voles.csv`, { response: 'Age', truth: 'Species' }),
          options: () => ({ groups: [2, 3], factors: [1, 2] }),
        },
      ]
    : []),
];

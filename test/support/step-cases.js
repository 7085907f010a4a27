// The rows and starts of `fixtures/updates.json`, which holds one iteration of the float64 update for every model, tails and slopes.
// They use no part of the product that could change them.
import { MODEL_CODES } from '../../src/model/codes.js';
import { createParameters } from '../../src/model/parameters.js';
import { createSpec, keyOf, regressorsOf, sharesSlopes, widthOf } from '../../src/model/spec.js';
import { fromRunValues, runModelOf, toRunValues } from '../../src/estimate/device/model.js';
import { Steps } from '../../src/estimate/steps.js';

const ROWS = 160;

/** `rounding` lists the rounded columns, with −1 for the response. */
const TABLES = {
  plain: { covariates: 5 },
  mixed: {
    covariates: 5,
    others: 1,
    levels: [2, 3],
    predictors: [0, 2, 3, 5, 7],
    rounding: [1, 2, -1],
    marked: true,
  },
  rounded: { covariates: 5, levels: [3], rounding: [0, 3, -1], marked: true },
  wide: { covariates: 34 },
};

/** Park and Miller's generator. */
function uniforms(seed) {
  return () => (seed = (seed * 16807) % 2147483647) / 2147483647;
}

function layoutOf({ covariates, others = 0, levels = [], predictors, rounding }, hasResponse) {
  const width = covariates + others + levels.reduce((sum, count) => sum + count, 0) + Number(hasResponse);
  const isRounded = (j) => rounding.includes(hasResponse && j === width - 1 ? -1 : j);
  return {
    others,
    levels,
    predictors: predictors && Int32Array.from(predictors),
    rounding: rounding && new Float64Array(width).map((_, j) => (isRounded(j) ? 0.5 ** 2 / 12 : 0)),
    incomplete: false,
  };
}

const meanOf = (g, j) => 0.9 * Math.sin(2 * g + j) + 0.2;
const loadingOf = (g, k, j) => 0.6 * Math.cos(1.3 * j * (k + 1) + 0.5 * g + k);

/** Two overlapping groups with heavy tails, in values that float32 holds exactly. */
export function rowsFor({ table, spec }) {
  const uniform = uniforms(20_260_101);
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const [{ covariates: p, layout }, width] = [spec, widthOf(spec)];
  const values = new Float64Array(ROWS * width);
  for (let i = 0; i < ROWS; i++) {
    const [g, stretch, u] = [i % 2, uniform() ** -0.3, [normal(), normal()]];
    const row = Array.from({ length: p + layout.others }, (_, j) => {
      const common = u[0] * loadingOf(g, 0, j) + u[1] * loadingOf(g, 1, j);
      return meanOf(g, j) + stretch * (common + 0.6 * normal());
    });
    for (const count of layout.levels) {
      const level = Math.floor(count * uniform() ** (1 + g / 2));
      for (let at = 0; at < count; at++) row.push(Number(at === level));
    }
    row.push(g + (0.8 - g) * row[0] + 0.4 * row[2] + 0.5 * stretch * normal());
    for (let j = 0; j < width; j++)
      values[i * width + j] = layout.rounding?.[j] ? Math.round(2 * row[j]) / 2 : Math.fround(row[j]);
  }
  const weightsAndLabels = TABLES[table].marked && {
    weights: new Float64Array(ROWS).map((_, i) => (i % 5) / 2),
    labels: new Int32Array(ROWS).map((_, i) => (i % 9 === 0 ? i % 2 : -1)),
  };
  const fill = (start, count, target) => target.set(values.subarray(start * width, (start + count) * width));
  return { rows: ROWS, width, ...weightsAndLabels, fill };
}

export function problemFor({ spec, size = ROWS }, floor) {
  const byColumn = (value) => new Float64Array(spec.covariates).map((_, j) => value(j));
  const geometry = {
    metric: byColumn((j) => 1 + (j % 3) / 2),
    origin: byColumn((j) => Math.cos(j) / 2),
    floor,
  };
  return { geometry, rows: ROWS, size, names: Array.from(geometry.metric, (_, j) => `x${j}`) };
}

/** Parameters that keep the model's constraints, and are some way from a maximum. */
export function startFor(one) {
  const { spec } = one;
  const { metric, origin } = problemFor(one).geometry;
  const start = createParameters(spec);
  const fill = (line, value) => line.set(line.map((_, at) => value(at)));
  for (let g = 0; g < spec.groups; g++) {
    const own = (isShared) => (isShared ? 0 : g);
    start.proportion[g] = (2 + g) / (2 * spec.groups + (spec.groups * (spec.groups - 1)) / 2);
    if (typeof spec.df !== 'number') start.df[g] = one.df ?? 4 + 3 * own(spec.df === 'equal');
    if (typeof spec.df !== 'number') start.responseDf[g] = 9 - 2 * own(spec.df === 'equal');
    fill(start.noise[g], (j) =>
      spec.isotropic
        ? metric[j] * (0.5 + own(spec.sharedNoise) / 5)
        : 0.8 + Math.sin(j + 2 * own(spec.sharedNoise)) / 3,
    );
    start.loadings[g].forEach((factor, k) =>
      fill(factor, (j) => loadingOf(own(spec.loadings !== 'group') + 1, k, j)),
    );
    fill(start.mean[g], (j) => meanOf(g, j) + Math.cos(3 * j) / 4);
    if (spec.loadings === 'common') {
      fill(start.factorMean[g], (k) => 1 - g - k / 2);
      start.factorCholesky[g].forEach((row, k) => fill(row, (l) => (l > k ? 0 : l < k ? 0.3 : 1.2 - g / 4)));
      const along = (j) => start.loadings[g].reduce((sum, f, k) => sum + start.factorMean[g][k] * f[j], 0);
      fill(start.mean[g], (j) => origin[j] + along(j));
    }
    if (spec.slopes === 'none') continue;
    start.intercept[g] = g / 2;
    start.residualVariance[g] = 0.9 + own(spec.sharedResidual) / 2;
    if (spec.slopes === 'factors')
      fill(start.factorSlopes[g], (k) => 0.4 - (k + own(sharesSlopes(spec))) / 3);
    const isPredictor = (j) => spec.layout.predictors?.includes(j) ?? j < spec.covariates;
    if (spec.slopes === 'full')
      fill(start.slopes[g], (j) => (isPredictor(j) ? Math.cos(j + g) / regressorsOf(spec) : 0));
  }
  return start;
}

function casesOf(table, codes, choices, rest = {}) {
  const { groups = 2, factors = 2, df = 'free', startingDf, size } = rest;
  const cases = new Map();
  for (const choice of choices)
    for (const code of codes) {
      const [algorithm, tails, slopes] = choice.split(' ');
      const spec = createSpec(code, {
        groups,
        factors,
        covariates: TABLES[table].covariates,
        slopes: slopes === 'shared' ? 'factors' : slopes,
        slopesFollowLoadings: slopes === 'shared',
        tails,
        df,
        layout: layoutOf(TABLES[table], slopes !== 'none'),
      });
      const name = [table, choice, code, ...Object.entries(rest).flat()].join(' ');
      const key = [algorithm, spec.tails, spec.slopes, sharesSlopes(spec), keyOf(spec)].join();
      if (!cases.has(key)) cases.set(key, { name, table, algorithm, spec, df: startingDf, size });
    }
  return [...cases.values()];
}

const byBoth = (...choices) => ['fast', 'aecm'].flatMap((one) => choices.map((rest) => `${one} ${rest}`));
const withAllSlopes = (tails) => ['none', 'full', 'factors', 'shared'].map((slopes) => `${tails} ${slopes}`);
const SOME = ['UUUU', 'CUUC', 'CCUU', 'UCCC', 'UFCU'];

export const STEP_CASES = [
  ...casesOf(
    'plain',
    MODEL_CODES,
    byBoth(...withAllSlopes('joint'), ...withAllSlopes('gaussian'), 'separate full'),
  ),
  ...casesOf('plain', SOME, ['fast joint full', 'fast joint shared'], { groups: 3, factors: 1 }),
  ...casesOf('plain', ['UUUU', 'CCCC'], ['fast joint full', 'fast joint factors'], { groups: 1, factors: 3 }),
  ...casesOf('plain', ['UUUU', 'CCUC'], ['fast joint full', 'fast joint factors'], { factors: 0 }),
  ...casesOf('plain', SOME, byBoth('joint full', 'separate full'), { df: 'equal' }),
  ...casesOf('plain', SOME, ['fast joint full', 'fast separate full'], { df: 5 }),
  ...casesOf('mixed', SOME, byBoth('joint full', 'separate full')),
  ...casesOf('rounded', SOME, byBoth(...withAllSlopes('joint'))),
  ...casesOf('wide', ['UUUU', 'CCUU'], ['fast joint full', 'fast joint factors'], { factors: 5 }),
  // Where the rows count for so few, ν is held at its bound.
  ...['free', 'equal'].flatMap((df) =>
    casesOf('wide', ['UUUU', 'UUCU'], ['fast joint full'], { factors: 9, startingDf: 30, size: 56, df }),
  ),
];

/** Every parameter that the model has, in one list. */
export function listOf({ tails, slopes, loadings }, parameters) {
  const fields = [
    ...['proportion', 'mean', 'noise', 'loadings', 'levels'],
    ...{ gaussian: [], joint: ['df'], separate: ['df', 'responseDf'] }[tails],
    ...(loadings === 'common' ? ['factorMean', 'factorCholesky'] : []),
    ...(slopes === 'none' ? [] : ['intercept', 'residualVariance']),
    ...{ none: [], full: ['slopes'], factors: ['factorSlopes'] }[slopes],
  ];
  const flat = (value) => (typeof value === 'number' ? value : [...value].flatMap(flat));
  return fields.flatMap((field) => flat(parameters[field]));
}

/** The start's log-likelihood, and then the parameters after one iteration of the host's update. */
export async function stepOnHost(engine, one, floor = 1e-12) {
  const { spec, algorithm } = one;
  const steps = new Steps(spec, problemFor(one, floor), engine, () => undefined);
  const [start, between, next] = [startFor(one), createParameters(spec), createParameters(spec)];
  steps.begin();
  const logLik = await steps.expect(start);
  if (algorithm === 'fast') await steps.maximise(start, next);
  else {
    await steps.firstCycle(start, between);
    await steps.expect(between);
    steps.secondCycle(between, next);
  }
  return [logLik, ...listOf(spec, next)];
}

/** The same with the update on a device, for cases of one table that can share a batch. */
export async function stepsOnDevice(engine, cases) {
  const problems = cases.map((one) => problemFor(one, 1e-8));
  const passes = cases[0].algorithm === 'fast' ? 1 : 2;
  const stretches = await engine.advanceEach(
    cases.map((one, at) => ({
      model: runModelOf(one.spec, problems[at], one.algorithm),
      from: toRunValues(one.spec, startFor(one)),
      ...{ passes, takes: passes, heldDf: 0, reach: 0, withGram: true },
    })),
  );
  const taken = await engine.takeEach(stretches.map(({ last }) => last));
  return cases.map((one, at) => {
    const next = startFor(one);
    fromRunValues(one.spec, taken[at], next, problems[at].geometry);
    stretches[at].release();
    return [stretches[at].passes[0].logLik, ...listOf(one.spec, next)];
  });
}

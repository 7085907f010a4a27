// The contract of kernels/engine.ts, as checks that run on any engine, in Node or in a browser.
import * as assert from 'uvu/assert';
import { POWERS } from '../../kernels/constants.js';
import { TAIL_SUMS, gramSpan } from '../../kernels/engine.js';
import { simulate } from '../../src/api/simulate.js';
import { Expectation } from '../../src/estimate/expectation.js';
import { fromSaved } from '../../src/model/saved/components.js';
import { Random } from '../../src/model/numerics/random.js';
import { atMost, close } from './assert.js';
import { MIXED_CONFORMANCE } from './conformance-mixed.js';
import { LINKS, denseRows, dot } from './dense.js';

/** Errors as a share of the sum of the terms' sizes. */
const TOLERANCE = { float64: 1e-10, float32: 1e-4 };

/** No size is a multiple of 4. The wide case spans several tensor chunks, the tall one several SIMD stripes. */
const CASES = {
  'joint tails': { rows: 301, covariates: 6, groups: 3, factors: 2 },
  'separate tails, weights and labels': {
    rows: 133,
    covariates: 9,
    groups: 2,
    factors: 3,
    tails: 'separate',
    marked: true,
  },
  'Gaussian tails and no factors': { rows: 70, covariates: 1, groups: 2, factors: 0, tails: 'gaussian' },
  'no response and many factors': { rows: 131, covariates: 21, groups: 1, factors: 9, response: false },
  'a yes/no response': { rows: 151, covariates: 5, groups: 3, factors: 2, family: 'binomial' },
  'counts, with weights and labels': {
    rows: 133,
    covariates: 18,
    groups: 2,
    factors: 1,
    family: 'poisson',
    marked: true,
  },
  'several chunks': {
    rows: 2705,
    covariates: 49,
    groups: 2,
    factors: 1,
    capacity: { groups: 199, factors: 9 },
  },
};

export function rowsOf({ x, y, weights, labels }) {
  const width = x[0].length + (y ? 1 : 0);
  const fill = (start, count, target) => {
    for (let i = 0; i < count; i++) target.set(y ? [...x[start + i], y[start + i]] : x[start + i], i * width);
  };
  return { rows: x.length, width, weights, labels, fill };
}

function build({ tails = 'joint', marked, response = true, capacity, family, ...sizes }) {
  const random = new Random('conformance');
  const { model } = simulate({ ...sizes, rows: 1 });
  if (family) Object.assign(model, { version: 4, family, responseLevels: [0, 1] });
  if (family === 'poisson') delete model.responseLevels;
  Object.assign(model, { tails, response: response ? 'y' : null });
  const [first] = structuredClone(model.components);
  model.components.forEach((component, g) => {
    // Groups that overlap, so that responsibilities lie between 0 and 1.
    component.mean = first.mean.map((value) => value + (g * random.normal()) / Math.sqrt(sizes.covariates));
    component.loadings = first.loadings.map((row) => row.map((value) => value + 0.1 * random.normal()));
    Object.assign(component, {
      df: tails === 'gaussian' ? null : 4 + 3 * g,
      responseDf: tails === 'separate' ? 9 - g : null,
      residualVariance: family ? null : 2,
    });
    if (family) component.slopes = component.slopes.map((slope) => slope / 2);
    if (family) component.intercept = g - dot(component.slopes, component.mean);
    if (!response) Object.assign(component, { slopes: null, intercept: null, residualVariance: null });
  });
  const { x, y, clusters } = simulate(model, { rows: sizes.rows });
  const weightsAndLabels = marked && {
    weights: Float64Array.from(x, (_, i) => (i % 5) / 2),
    labels: Int32Array.from(clusters, (g, i) => (i % 3 === 0 ? (g + (i % 2)) % 2 : -1)),
  };
  return { model, data: { x, y: y ?? undefined, ...weightsAndLabels }, capacity: capacity ?? sizes };
}

export async function withEngine(open, { model, data, capacity }, work) {
  const rows = rowsOf(data);
  const { spec, parameters } = fromSaved(model, {
    centre: new Float64Array(rows.width),
    scale: new Float64Array(rows.width).fill(1),
  });
  const engine = await open(rows, capacity ?? spec);
  try {
    const expectation = new Expectation(spec);
    await expectation.evaluate(engine, parameters);
    return await work(engine, expectation);
  } finally {
    engine.dispose();
  }
}

function sumChecker(expected, { weights }, tolerance) {
  return (actual, term, what) => {
    const terms = expected.map((row, i) => (weights?.[i] ?? 1) * term(row));
    close(
      actual,
      dot(
        terms,
        terms.map(() => 1),
      ),
      tolerance * terms.reduce((sum, value) => sum + Math.abs(value), 1),
      what,
    );
  };
}

function checkTails({ sums, spec }, model, sumIs, g) {
  const { df, responseDf } = model.components[g];
  const parts = [df && [df, ({ d }) => d], responseDf && [responseDf, ({ rho }) => rho]].filter(Boolean);
  sumIs(sums.tails[2 * g * TAIL_SUMS], ({ pairs }) => pairs[g].z, `size of group ${g}`);
  assert.is(parts.length, { gaussian: 0, joint: 1, separate: 2 }[spec.tails]);
  parts.forEach(([nu, distanceOf], part) => {
    const powers = Array.from({ length: POWERS }, (_, m) => (d) => ((nu - d) / (nu + d)) ** (m + 1));
    [() => 1, (d) => Math.log1p(d / nu), ...powers, (d) => (nu / (nu + d)) ** 2].forEach((term, m) => {
      sumIs(
        sums.tails[(2 * g + part) * TAIL_SUMS + m],
        ({ pairs }) => pairs[g].z * term(distanceOf(pairs[g])),
        `tail sum ${g}/${part}/${m}`,
      );
    });
  });
}

function checkMoments({ spec, groups }, sumIs, g) {
  const { byA, byScore, byB, byResidual, squares } = groups[g];
  const regress = spec.slopes === 'full';
  const lines = [
    [byA, ({ w }) => w],
    ...byScore.map((line, k) => [line, ({ w, s }) => w * s[k]]),
    ...(regress
      ? [
          [byB, ({ v }) => v],
          [byResidual, ({ v, r }) => v * r],
        ]
      : []),
  ];
  const check = (actual, term, what) =>
    sumIs(actual, ({ pairs }) => pairs[g].z * term(pairs[g]), `${what} of group ${g}`);
  lines.forEach(([line, weight], at) => {
    check(line.weight, weight, `weight ${at}`);
    line.scores.forEach((sum, k) => check(sum, (pair) => weight(pair) * pair.s[k], `score ${at}/${k}`));
    for (let j = 0; j < spec.covariates; j++)
      check(line.errors[j], (pair) => weight(pair) * pair.e[j], `error ${at}/${j}`);
    if (regress) check(line.residual, (pair) => weight(pair) * pair.r, `residual ${at}`);
  });
  for (let j = 0; j < spec.covariates; j++) check(squares[j], ({ w, e }) => w * e[j] ** 2, `squares ${j}`);
}

async function checkRegression(engine, { mixture }, sumIs) {
  const { groups, width } = mixture;
  const [p, span] = [width - 1, gramSpan(mixture)];
  const directions = new Float64Array(groups * width).map((_, at) =>
    at % width === p ? 0 : Math.sin(at + 1),
  );
  const [products, gram] = [new Float64Array(groups * width), new Float64Array(groups * width * span)];
  await engine.product(mixture, directions, products);
  await engine.gram(mixture, gram);
  for (let g = 0; g < groups; g++) {
    const weighted =
      (term) =>
      ({ pairs }) =>
        pairs[g].z * pairs[g].v * term(pairs[g].centred);
    for (let i = 0; i < p; i++) {
      sumIs(
        products[g * width + i],
        weighted((c) => c[i] * dot(c, directions.subarray(g * width))),
        `product ${g}/${i}`,
      );
      for (let j = i; j < p; j += p > 30 ? 7 : 1)
        sumIs(
          gram[(g * width + i) * span + j],
          weighted((c) => c[i] * c[j]),
          `Gram ${g}/${i}/${j}`,
        );
    }
  }
}

async function checkRows(engine, { mixture }, expected, tolerance) {
  let next = 0;
  await engine.rows(mixture, (block) => {
    assert.is(block.start, next);
    for (let i = 0; i < block.count; i++, next++) {
      close(block.logDensity[i], expected[next].logDensity, tolerance, 'log-density', true);
      expected[next].pairs.forEach((pair, g) => {
        const at = g * block.stride + i;
        close(
          [block.responsibilities[at], block.distances[at]],
          [pair.z, pair.delta],
          tolerance,
          `z and δ of row ${next}`,
          true,
        );
        close(
          pair.s.map((_, k) => block.scores[(g * mixture.factors + k) * block.stride + i]),
          pair.s,
          tolerance,
          'scores',
          true,
        );
        if (mixture.response !== 'none')
          close(
            [block.predictions[at], block.residuals[at]],
            [pair.prediction, pair.residual ?? pair.r],
            tolerance,
            'regression',
            true,
          );
      });
    }
  });
  assert.is(next, expected.length);
}

async function matchesDenseAlgebra(open, settings) {
  const problem = build(settings);
  // The engines leave out the part of a count's density that has no parameter in it.
  const saturated = (y) =>
    settings.family === 'poisson' && y > 0 ? LINKS.poisson.logDensity(y, Math.log(y)) : 0;
  const expected = denseRows(problem.model, problem.data).map((row, i) => ({
    ...row,
    logDensity: row.logDensity - saturated(problem.data.y?.[i]),
  }));
  await withEngine(open, problem, async (engine, expectation) => {
    const tolerance = TOLERANCE[engine.precision];
    const sumIs = sumChecker(expected, problem.data, tolerance);
    sumChecker(expected, problem.data, tolerance / 100)(
      expectation.sums.totals[0],
      ({ logDensity }) => logDensity,
      'log-likelihood',
    );
    sumIs(
      expectation.sums.totals[1],
      ({ pairs }) => Math.log(Math.max(...pairs.map(({ z }) => z))),
      'certainty',
    );
    for (let g = 0; g < settings.groups; g++) {
      checkTails(expectation, problem.model, sumIs, g);
      checkMoments(expectation, sumIs, g);
    }
    if (problem.data.y) await checkRegression(engine, expectation, sumIs);
    await checkRows(engine, expectation, expected, tolerance);
  });
}

export async function distancesOn(open, problem) {
  const distances = [];
  await withEngine(open, problem, (engine, { mixture }) =>
    engine.rows(mixture, (block) => {
      for (let i = 0; i < block.count; i++)
        distances.push(problem.model.components.map((_, g) => block.distances[g * block.stride + i]));
    }),
  );
  return distances;
}

export function worstRelativeError(actual, expected) {
  return expected.reduce(
    (worst, row, i) => Math.max(worst, ...row.map((value, g) => Math.abs(actual[i][g] / value - 1))),
    0,
  );
}

async function keepsFarGroupsAccurate(open) {
  const { model } = simulate({ rows: 1, covariates: 30, groups: 3, factors: 3 });
  model.components.forEach(
    (component, g) =>
      (component.mean = component.mean.map((value, j) => value + 4000 * (g - 1) * Math.cos(j))),
  );
  const { x, y } = simulate(model, { rows: 200 });
  const expected = denseRows(model, { x, y }).map(({ pairs }) => pairs.map(({ delta }) => delta));
  const bound = await withEngine(open, { model, data: { x, y } }, (engine) =>
    engine.precision === 'float32' ? 1e-3 : 1e-9,
  );
  atMost(
    worstRelativeError(await distancesOn(open, { model, data: { x, y } }), expected),
    bound,
    'relative error of δ',
  );
}

/** A plain float32 sum of these weights is off by a part in a thousand, and a plain ln(1 + u) by more. */
async function sumsManySmallTerms(open) {
  const { model } = simulate({ rows: 1, covariates: 1, groups: 1, factors: 0, df: 200 });
  Object.assign(model, { response: null, components: [{ ...model.components[0], mean: [0], noise: [1] }] });
  const x = new Array(100_000).fill([2 ** -10]);
  await withEngine(
    open,
    { model, data: { x, weights: new Float64Array(x.length).fill(0.1) } },
    (_, { sums }) => {
      close(sums.tails[0] / 10_000, 1, 1e-5, 'the sum of the weights');
      close(sums.tails[1] / 10_000 / Math.log1p(2 ** -20 / 200), 1, 1e-4, 'the sum of ln(1 + d/ν)');
    },
  );
}

/** Name and check. `open(rows, capacity)` returns an engine. */
export const CONFORMANCE = {
  ...Object.fromEntries(
    Object.entries(CASES).map(([name, settings]) => [
      `matches dense algebra: ${name}`,
      (open) => matchesDenseAlgebra(open, settings),
    ]),
  ),
  ...MIXED_CONFORMANCE,
  'keeps distances accurate when groups are thousands of deviations apart': keepsFarGroupsAccurate,
  'sums many small terms accurately': sumsManySmallTerms,
};

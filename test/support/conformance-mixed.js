// The contract's terms for missing cells, rounding, categories and other predictors, against dense algebra.
import { POWERS } from '../../kernels/constants.js';
import { gramSpan } from '../../kernels/engine.js';
import { simulate } from '../../src/api/simulate.js';
import { toDataset } from '../../src/data/input.js';
import { REACH, viewOf, workingRows } from '../../src/data/working.js';
import { Expectation } from '../../src/estimate/expectation.js';
import { Moments } from '../../src/estimate/moments.js';
import { fromSaved } from '../../src/model/saved/components.js';
import { wholeFrame } from '../../src/model/variables.js';
import { close } from './assert.js';
import { mixedRows } from './dense-mixed.js';
import { dot } from './dense.js';
import { mixedModel, withHoles } from './mixed-data.js';

const TOLERANCE = { float64: 1e-9, float32: 1e-4 };
const ROWS = 141;

const CASES = {
  'missing cells, rounding, categories and an outside predictor': {
    holes: 0.25,
    rounded: true,
    categories: true,
    outside: true,
    marked: true,
  },
  'the same without missing cells': { rounded: true, categories: true, outside: true },
  'missing cells with separate tails and no factors': {
    holes: 0.1,
    tails: 'separate',
    factors: 0,
    covariates: 3,
    rounded: true,
  },
  'missing cells with Gaussian tails and no response': {
    holes: 0.4,
    tails: 'gaussian',
    response: false,
    factors: 3,
    covariates: 7,
    groups: 3,
  },
};

function build({ holes, marked, ...design }) {
  const model = mixedModel({ ...design, closeness: 6 });
  const drawn = simulate(model, { rows: ROWS });
  const data = holes ? withHoles(drawn, holes, { separate: design.tails === 'separate' }) : drawn;
  const weightsAndLabels = marked && {
    weights: Float64Array.from(data.x, (_, i) => (i % 5) / 2),
    labels: Int32Array.from(data.clusters, (g, i) => (i % 7 === 0 ? g : -1)),
  };
  return { model, data: { ...data, ...weightsAndLabels } };
}

function checkMoments({ spec, groups, density }, g, sumIs) {
  const { factors: q, covariates: p } = spec;
  const moments = new Moments(spec, groups[g], density.groups[g]);
  moments.gather();
  const unit = (at) => Array.from({ length: q + p + 1 }, (_, other) => Number(at === other));
  const product = (actual, a, b, weight = 'w') =>
    sumIs(
      actual,
      (pair) => pair.product(unit(a), unit(b), pair[weight]) + pair.roundingScatter(unit(a), unit(b)),
      `moment ${a}, ${b}`,
    );
  sumIs(moments.weight, ({ w }) => w, 'weight');
  [...moments.factors, ...moments.errors].forEach((sum, at) =>
    sumIs(sum, ({ w, latent }) => w * latent[at], `mean ${at}`),
  );
  for (let k = 0; k < q; k++) {
    moments.factorSquares[k].forEach((sum, l) => product(sum, k, l));
    moments.cross[k].forEach((sum, j) => product(sum, k, q + j));
  }
  moments.errorSquares.forEach((sum, j) => product(sum, q + j, q + j));
  if (spec.slopes === 'none') return;
  sumIs(moments.residual, ({ v, latent }) => v * latent[q + p], 'residual');
  [...moments.residualFactors, ...moments.residualErrors.subarray(0, p), moments.residualSquares].forEach(
    (sum, at) => product(sum, q + p, at, 'v'),
  );
}

function checkCounts(model, { mixture, groups }, g, sumIs) {
  const { tails, levelCounts, missing } = groups[g];
  const { df, responseDf } = model.components[g];
  const levels = (model.categorical ?? []).flatMap(({ name, levels: names }) =>
    names.map((level) => [name, level]),
  );
  levels.forEach(([name, level], at) =>
    sumIs(levelCounts[at], (_, { cell }) => Number(cell(name) === level), `${name} ${level}`),
  );
  const lacking = ({ k }) => mixture.dimension - k;
  missing?.counts.forEach((count, at) =>
    sumIs(count, (pair) => Number(lacking(pair) === at), `rows lacking ${at}`),
  );
  const parts = [
    df && [tails[0], df, 'd', () => 1],
    df && missing && [missing.tails, df, 'd', lacking],
    responseDf && [tails[1], responseDf, 'rho', ({ answered }) => Number(answered)],
  ];
  for (const [sums, nu, field, weight] of parts.filter(Boolean)) {
    const terms = {
      0: () => 1,
      1: (d) => Math.log1p(d / nu),
      [1 + POWERS]: (d) => ((nu - d) / (nu + d)) ** POWERS,
    };
    for (const [at, term] of Object.entries(terms))
      sumIs(sums[at], (pair) => weight(pair) * term(pair[field]), `tail sum ${at}`);
  }
}

/** On the covariates' block, which is where missing cells add their covariance. */
function checkCurvature({ mixture }, g, sumIs, { directions, products, gram }) {
  const { covariates: p, width } = mixture;
  const second = (pair, i, j) => pair.product(pair.columns[i], pair.columns[j], pair.v);
  const direction = [...directions.subarray(g * width, g * width + p)];
  for (let i = 0; i < p; i++) {
    sumIs(
      products[g * width + i],
      (pair) =>
        dot(
          direction,
          direction.map((_, j) => second(pair, i, j)),
        ),
      `product ${i}`,
    );
    for (let j = i; j < p; j++)
      sumIs(gram[(g * width + i) * gramSpan(mixture) + j], (pair) => second(pair, i, j), `Gram ${i}, ${j}`);
  }
}

async function curvatureOf(engine, mixture) {
  const { groups, width, covariates } = mixture;
  const directions = new Float64Array(groups * width).map((_, at) =>
    at % width < covariates ? Math.sin(at + 1) : 0,
  );
  const [products, gram] = [
    new Float64Array(groups * width),
    new Float64Array(groups * width * gramSpan(mixture)),
  ];
  await engine.product(mixture, directions, products);
  await engine.gram(mixture, gram);
  return { directions, products, gram };
}

function checkBlock(block, { factors: q, response, incomplete }, expected, tolerance) {
  const { stride } = block;
  for (let i = 0; i < block.count; i++) {
    const { logDensity, pairs } = expected[block.start + i];
    close(block.logDensity[i], logDensity, tolerance, 'log-density', true);
    pairs.forEach((pair, g) => {
      const at = g * stride + i;
      const lines = (values) => pair.scores.map((_, k) => values[(g * q + k) * stride + i]);
      close(
        [block.responsibilities[at], block.distances[at], lines(block.scores)],
        [pair.z, pair.delta, pair.scores],
        tolerance,
        'z, δ and s',
        true,
      );
      if (pair.z > 0 && pairs[0].z > 0)
        close(
          block.logJoints[at] - block.logJoints[i],
          pair.logJoint - pairs[0].logJoint,
          10 * tolerance,
          'log-odds',
          true,
        );
      if (incomplete)
        close(lines(block.completedScores), pair.latent.slice(0, q), tolerance, 's given y', true);
      if (response !== 'none')
        close(
          [block.predictions[at], block.responseDistances[at]],
          [pair.prediction, pair.rho],
          tolerance,
          'regression',
          true,
        );
    });
  }
}

async function matchesDenseAlgebra(open, settings) {
  const { model, data } = build(settings);
  const expected = mixedRows(model, data);
  const measured = model.covariates.length + 1;
  const frame = wholeFrame(model, {
    centre: new Float64Array(measured),
    scale: new Float64Array(measured).fill(1),
  });
  const dataset = await toDataset({ ...data, labels: undefined }, settings.holes > 0);
  const { spec, parameters } = fromSaved(model, frame, dataset.incomplete);
  const engine = await open(workingRows(viewOf(model, dataset, frame, data.labels), REACH.float32), spec);
  try {
    const tolerance = TOLERANCE[engine.precision];
    const total = (actual, term, what, share = 1) => {
      const terms = expected.map((row, i) => (data.weights?.[i] ?? 1) * term(row));
      const size = terms.reduce((sum, value) => sum + Math.abs(value), 1);
      close(
        actual,
        terms.reduce((sum, value) => sum + value),
        share * tolerance * size,
        what,
      );
    };
    const expectation = new Expectation(spec);
    total(
      await expectation.evaluate(engine, parameters),
      ({ logDensity }) => logDensity,
      'log-likelihood',
      0.01,
    );
    const curvature = model.response && (await curvatureOf(engine, expectation.mixture));
    model.components.forEach((_, g) => {
      const sumIs = (actual, term, what) =>
        total(actual, (row) => row.pairs[g].z * term(row.pairs[g], row), `${what} of group ${g}`);
      checkMoments(expectation, g, sumIs);
      checkCounts(model, expectation, g, sumIs);
      if (curvature) checkCurvature(expectation, g, sumIs, curvature);
    });
    let rows = 0;
    await engine.rows(expectation.mixture, (block) => {
      checkBlock(block, expectation.mixture, expected, tolerance);
      rows += block.count;
    });
    close(rows, ROWS, 0, 'rows');
  } finally {
    engine.dispose();
  }
}

export const MIXED_CONFORMANCE = Object.fromEntries(
  Object.entries(CASES).map(([name, settings]) => [
    `matches dense algebra: ${name}`,
    (open) => matchesDenseAlgebra(open, settings),
  ]),
);

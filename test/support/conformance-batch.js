// A batch of mixtures on a tensor engine, against each by itself on the float64 engine.
import { OUTSIDE, createSums, gramSpan } from '../../kernels/engine.js';
import { SimdEngine } from '../../kernels/simd/engine.js';
import { simulate } from '../../src/api/simulate.js';
import { toDataset } from '../../src/data/input.js';
import { REACH, viewOf, workingRows } from '../../src/data/working.js';
import { Density } from '../../src/model/density.js';
import { fromSaved } from '../../src/model/saved/components.js';
import { wholeFrame } from '../../src/model/variables.js';
import { close } from './assert.js';
import { simd } from './engines.js';
import { mixedModel, withHoles } from './mixed-data.js';

const ROWS = 150;
/** Six factors need two steps of the fused inversion. */
const SIZES = [
  { groups: 2, factors: 1 },
  { groups: 3, factors: 6 },
  { groups: 1, factors: 0 },
  { groups: 2, factors: 2 },
];
const MARKS = [
  undefined,
  undefined,
  {
    weights: Float64Array.from({ length: ROWS }, (_, i) => (i % 3 ? 1.5 : 0)),
    labels: Int32Array.from({ length: ROWS }, (_, i) => (i % 3 ? -1 : OUTSIDE)),
  },
  { labels: Int32Array.from({ length: ROWS }, (_, i) => i % 2) },
];

/** As a share of the largest value, since single sums may cancel. */
function agree(actual, expected, what) {
  const size = expected.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  close([...actual], [...expected], 1e-4 * size, what);
}

const ROW_FIELDS = [
  'logDensity',
  'responsibilities',
  'distances',
  'responseDistances',
  'predictions',
  'rowTerms',
  'scores',
];

/** Gathers a list of values for each field, in an order that no stride changes. */
function collector({ mixture, weightsAndLabels }) {
  const fields = Object.fromEntries(ROW_FIELDS.map((name) => [name, []]));
  const lines = (name) =>
    name === 'logDensity' ? 1 : mixture.groups * (name === 'scores' ? mixture.factors : 1);
  function visit(block) {
    for (let i = 0; i < block.count; i++)
      for (const name of weightsAndLabels?.labels[block.start + i] === OUTSIDE ? [] : ROW_FIELDS)
        for (let line = 0; line < lines(name); line++)
          fields[name].push(block[name][line * block.stride + i]);
  }
  return { mixture, weightsAndLabels, fields, visit };
}

function curvatureOf({ mixture }) {
  const { groups, width, covariates } = mixture;
  const directions = new Float64Array(groups * width).map((_, at) =>
    at % width < covariates ? Math.cos(at) : 0,
  );
  return {
    product: { mixture, directions, out: new Float64Array(groups * width) },
    gram: { mixture, out: new Float64Array(groups * width * gramSpan(mixture)) },
  };
}

async function batchMatches(open, holes) {
  const design = { covariates: 11, rounded: true, categories: true, closeness: 6 };
  const models = SIZES.map((sizes) => mixedModel({ ...design, ...sizes }));
  const drawn = simulate(models[0], { rows: ROWS });
  const dataset = await toDataset(holes ? withHoles(drawn, holes) : drawn, holes > 0);
  const frame = wholeFrame(models[0], { centre: new Float64Array(12), scale: new Float64Array(12).fill(1) });
  const rows = workingRows(viewOf(models[0], dataset, frame, undefined), REACH.float32);
  const members = models.map((model, at) => {
    const { spec, parameters } = fromSaved(model, frame, dataset.incomplete);
    const mixture = new Density(spec).load(parameters);
    return { mixture, weightsAndLabels: MARKS[at], sums: createSums(mixture) };
  });
  const capacity = { groups: 12, factors: 6 };
  const engine = await open(rows, capacity);
  const [curvatures, collected] = [members.map(curvatureOf), members.map(collector)];
  try {
    await engine.passEach(members);
    await engine.productEach(curvatures.slice(1).map(({ product }) => product));
    await engine.gramEach(curvatures.slice(1).map(({ gram }) => gram));
    await engine.rowsEach(collected);
  } finally {
    engine.dispose();
  }
  const { sweeper } = simd()(rows, capacity);
  for (const [at, member] of members.entries()) {
    const { mixture, weightsAndLabels } = member;
    const reference = new SimdEngine(sweeper, { weightsAndLabels });
    const [sums, { product, gram }, own] = [createSums(mixture), curvatureOf(member), collector(member)];
    await reference.pass(mixture, sums);
    // Only the columns of Σ a e² are part of the contract.
    const span = sums.moments.length / mixture.groups / (mixture.factors + 4);
    const isUsed = (_, k) =>
      k % span <
      (Math.floor(k / span + 1) % (mixture.factors + 4)
        ? mixture.width + mixture.factors + 2
        : mixture.covariates);
    agree(member.sums.moments.filter(isUsed), sums.moments.filter(isUsed), `moments of mixture ${at}`);
    for (const name of ['totals', 'tails', 'levelCounts', 'missingCounts', 'missingTails', 'covariances'])
      agree(member.sums[name], sums[name], `${name} of mixture ${at}`);
    await reference.product(mixture, product.directions, product.out);
    await reference.gram(mixture, gram.out);
    const { width } = mixture;
    const inProduct = (_, k) => k % width < width - 1;
    const inGram = (_, k) =>
      k % gramSpan(mixture) < width - 1 && k % gramSpan(mixture) >= Math.floor(k / gramSpan(mixture)) % width;
    if (at > 0)
      agree(curvatures[at].product.out.filter(inProduct), product.out.filter(inProduct), `product ${at}`);
    if (at > 0) agree(curvatures[at].gram.out.filter(inGram), gram.out.filter(inGram), `Gram matrix ${at}`);
    await reference.rows(mixture, own.visit);
    for (const name of ROW_FIELDS)
      agree(collected[at].fields[name], own.fields[name], `${name} of mixture ${at}`);
  }
}

export const BATCH_CONFORMANCE = {
  'gives each mixture of a batch its own results': (open) => batchMatches(open, 0),
  'does so with missing cells too': (open) => batchMatches(open, 0.2),
};

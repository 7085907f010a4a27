/** Compares a device with float64 on a small made-up problem, since no driver can be taken on trust. */
import { TAIL_SUMS, createMixture, createSums, gramSpan, momentSpan } from '../../../kernels/engine.js';
import type { Engine, LinkedRole, Mixture, Rows } from '../../../kernels/engine.js';
import { createPoints } from '../../../kernels/products.js';
import type { Products } from '../../../kernels/products.js';
import { simdProducts } from '../../../kernels/simd/products.js';
import type { Device } from '../../../kernels/tensor/device.js';
import { TensorEngine } from '../../../kernels/tensor/engine.js';
import { tensorProducts } from '../../../kernels/tensor/products.js';
import { fromRunValues, runModelOf, toRunValues } from '../../estimate/device/model.js';
import { Steps } from '../../estimate/steps.js';
import { convert } from '../../model/convert.js';
import { Density } from '../../model/density.js';
import { VARIANCE_FLOOR } from '../../model/frame.js';
import type { Geometry } from '../../model/frame.js';
import { createParameters } from '../../model/parameters.js';
import type { Model, Parameters } from '../../model/parameters.js';
import { createSpec } from '../../model/spec.js';
import { largestSize, range } from '../../model/numerics/dense.js';
import { sum } from '../../model/numerics/matrix.js';
import { Random } from '../../model/numerics/random.js';
import { openCpu } from './cpu.js';

/** No size is a multiple of four. There are too many predictors for a Gram matrix to come with its pass. */
const SIZES = { rows: 141, covariates: 33, groups: 3 };
const WIDTH = SIZES.covariates + 3;
/** So little room cuts the rows into several chunks, whose sums must be added up. */
const ARRAY_FLOATS = 2 ** 15;
/** In standard deviations. At this distance a unit in the last place of a log-density is far above 1. */
const FAR = 1e4;
/** One cell in so many is missing, where any is. */
const HOLES = 7;
/** As a share of a result's largest value. Sound float32 arithmetic stays some hundred times below it, and half floats and TF32 do not. */
export const MOST_ERROR = 2e-4;

export interface Needs {
  readonly incomplete: boolean;
  readonly factors: number;
  readonly regression: boolean;
  readonly family?: LinkedRole | undefined;
}

export interface Comparison {
  readonly name: string;
  /** Infinite if a value is not a number. */
  readonly error: number;
}

type Results = Map<string, ArrayLike<number>>;

/** Rounded covariates, a category of two levels and a response, with weights and some known labels. */
function problemFor({ incomplete, factors, family }: Needs): Model & { rows: Rows } {
  const random = new Random('comparison');
  const { rows, covariates, groups } = SIZES;
  const rounding = new Float64Array(WIDTH).fill(0.01, 0, covariates);
  const layout = { others: 0, levels: [2], predictors: undefined, rounding, family, incomplete };
  const spec = createSpec('UUUU', {
    groups,
    factors,
    covariates,
    slopes: 'full',
    tails: 'joint',
    df: 'free',
    layout,
  });
  const parameters = createParameters(spec);
  // The groups are so close that they share the rows.
  for (const line of [...parameters.mean, ...parameters.slopes, ...parameters.loadings.flat()])
    line.set(line.map(() => random.normal() / 5));
  const values = new Float64Array(rows * WIDTH).map((_, at) => {
    const level = (at % WIDTH) - covariates;
    if (level === 0 || level === 1) return (Math.floor(at / WIDTH) + level) % 2;
    // Under a link only the complete rows have the response.
    const mayLack = incomplete && !(family && Math.floor(at / WIDTH) % 2 === 0);
    if (family && level === 2) return mayLack ? NaN : random.below(family === 'binomial' ? 2 : 5);
    return mayLack && at % HOLES === 0 ? NaN : Math.fround(random.normal());
  });
  return {
    spec,
    parameters,
    rows: {
      rows,
      width: WIDTH,
      incomplete,
      weights: new Float64Array(rows).map((_, i) => (1 + (i % 4)) / 2),
      labels: new Int32Array(rows).map((_, i) => (i % 10 < groups ? i % 10 : -1)),
      fill: (start, count, target) => target.set(values.subarray(start * WIDTH, (start + count) * WIDTH)),
    },
  };
}

/** With Gaussian tails, a far row's responsibilities are exponentials of differences between huge numbers. They must still add up to 1. */
async function weightOfFarRows(engine: Engine, near: Mixture): Promise<number> {
  const mixture = createMixture({ ...near, heavyTails: false });
  mixture.values.set(near.values);
  mixture.mean.forEach((mean, at) => (mixture.mean[at] = at % WIDTH < near.covariates ? mean + FAR : mean));
  const sums = createSums(mixture);
  await engine.pass(mixture, sums);
  return sum(sums.tails.filter((_, at) => at % (2 * TAIL_SUMS) === 0));
}

/** Only those values that the engines' contract defines. */
async function resultsOf(engine: Engine, mixture: Mixture, { regression }: Needs): Promise<Results> {
  const { groups, factors, covariates } = mixture;
  const sums = createSums(mixture);
  await engine.pass(mixture, sums);
  const results: Results = new Map<string, ArrayLike<number>>([
    ['the log-likelihood', sums.totals],
    ['the sums for ν', [...sums.tails, ...sums.missingTails]],
    ['the moments', sums.moments.filter((_, at) => at % momentSpan(mixture) < covariates)],
    ['the counts', [...sums.levelCounts, ...sums.missingCounts]],
  ]);
  if (mixture.incomplete) results.set('the covariances', sums.covariances);
  if (regression) {
    const [product, gram] = [1, gramSpan(mixture)].map((span) => new Float64Array(groups * WIDTH * span));
    await engine.product(
      mixture,
      product.map((_, at) => (at % WIDTH < covariates ? Math.cos(at) : 0)),
      product,
    );
    await engine.gram(mixture, gram);
    const isUpper = (column: number, line: number): boolean => column >= line % WIDTH && column < covariates;
    results.set(
      "the regression's products",
      product.filter((_, at) => at % WIDTH < covariates),
    );
    results.set(
      'the Gram matrices',
      gram.filter((_, at) => isUpper(at % gramSpan(mixture), Math.floor(at / gramSpan(mixture)))),
    );
  }
  const lines = {
    responsibilities: groups,
    distances: groups,
    predictions: groups,
    scores: groups * factors,
  };
  const perRow = Object.keys(lines).map((): number[] => []);
  await engine.rows(mixture, (block) =>
    Object.entries(lines).forEach(([name, count], at) => {
      for (let i = 0; i < block.count; i++)
        for (let line = 0; line < count; line++)
          perRow[at].push(block[name as keyof typeof lines][line * block.stride + i]);
    }),
  );
  Object.keys(lines).forEach((name, at) => results.set(`the rows' ${name}`, perRow[at]));
  return results.set('the responsibilities of far rows', [await weightOfFarRows(engine, mixture)]);
}

/** The points lie on a line at growing gaps, so that no rounding can change a neighbour. */
async function productsOf(products: Products): Promise<Results> {
  const points = createPoints(SIZES.covariates, 5);
  points.values.forEach((_, at) => (points.values[at] = (Math.floor(at / 5) ** 2 / 100) * Math.cos(at % 5)));
  return new Map<string, ArrayLike<number>>([
    ["the graph's products", (await products.multiply(points, points)).values],
    ["the graph's neighbours", await products.nearest(points, 1)],
  ]);
}

function differences(actual: Results, expected: Results): Comparison[] {
  return [...expected].map(([name, values]) => {
    const own = actual.get(name) ?? [];
    const gaps = Float64Array.from(range(values.length), (at) => own[at] - values[at]);
    const error = largestSize(gaps) / (largestSize(Float64Array.from(values)) || 1);
    return { name, error: Number.isNaN(error) ? Infinity : error };
  });
}

export async function comparePasses(device: Device, needs: Needs): Promise<Comparison[]> {
  const { rows, spec, parameters } = problemFor(needs);
  const mixture = new Density(spec).load(parameters);
  const arrayFloats = ARRAY_FLOATS / (needs.incomplete ? 1 : 8);
  const engines = [
    new TensorEngine(device, rows, { capacity: mixture, residentBytes: Infinity, arrayFloats }),
    openCpu(rows, mixture, 1).engine,
  ];
  try {
    return differences(
      await resultsOf(engines[0], mixture, needs),
      await resultsOf(engines[1], mixture, needs),
    );
  } finally {
    for (const engine of engines) engine.dispose();
  }
}

export const ONE_ITERATION = { passes: 1, takes: 1, heldDf: 0, reach: 0, withGram: true };

/** For columns that are in working units already. */
export const plainGeometry = (covariates: number): Geometry => ({
  metric: new Float64Array(covariates).fill(1),
  origin: new Float64Array(covariates),
  floor: VARIANCE_FLOOR.float32,
});

const updatedIn = ({
  proportion,
  df,
  mean,
  noise,
  loadings,
  slopes,
  residualVariance,
}: Parameters): Results =>
  new Map<string, ArrayLike<number>>(
    Object.entries({
      proportions: [proportion],
      'degrees of freedom': [df],
      means: mean,
      loadings: loadings.flat(),
      variances: [...noise, residualVariance],
      slopes,
    }).map(([name, vectors]) => [`the updated ${name}`, vectors.flatMap((vector) => [...vector])]),
  );

/** One iteration of a batch of two models, of which one shares its parameters. There is none where the host makes the update. */
export async function compareUpdates(device: Device, needs: Needs): Promise<Comparison[]> {
  if (needs.incomplete || needs.family) return [];
  const { rows, spec: general, parameters } = problemFor(needs);
  const { covariates } = general;
  const geometry = plainGeometry(covariates);
  const problem = { geometry, rows: rows.rows, size: rows.rows, names: [] };
  // A group has rows enough for a few slopes only.
  const layout = { ...general.layout, predictors: Int32Array.of(0, 1, 2) };
  for (const slopes of parameters.slopes) slopes.fill(0, layout.predictors.length);
  const models = (['UUUU', 'CCCU'] as const).map((code) => {
    const spec = createSpec(code, { ...general, layout });
    return { spec, parameters: convert({ spec: general, parameters }, spec, geometry) };
  });
  const capacity = { ...general, groups: models.length * general.groups };
  const [onDevice, onCpu] = [
    new TensorEngine(device, rows, { capacity, residentBytes: Infinity }),
    openCpu(rows, general, 1).engine,
  ];
  try {
    const stretches = await onDevice.advanceEach(
      models.map((one) => ({
        ...ONE_ITERATION,
        model: runModelOf(one.spec, problem, 'fast'),
        from: toRunValues(one.spec, one.parameters),
      })),
    );
    const taken = await onDevice.takeEach(stretches.map(({ last }) => last));
    const comparisons: Comparison[] = [];
    for (const [at, { spec, parameters: start }] of models.entries()) {
      const steps = new Steps(spec, problem, onCpu, () => undefined);
      const [expected, actual] = steps.spare;
      steps.begin();
      await steps.expect(start);
      await steps.maximise(start, expected);
      fromRunValues(spec, taken[at], actual, geometry);
      comparisons.push(...differences(updatedIn(actual), updatedIn(expected)));
    }
    return comparisons;
  } finally {
    for (const engine of [onDevice, onCpu]) engine.dispose();
  }
}

export async function compareProducts(device: Device): Promise<Comparison[]> {
  const pause = (): undefined => undefined;
  return differences(await productsOf(tensorProducts(device, pause)), await productsOf(simdProducts(pause)));
}

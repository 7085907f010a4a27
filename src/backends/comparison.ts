/** Compares a device with float64 on a small made-up problem, since no driver can be taken on trust. */
import { createSums, gramSpan, momentSpan } from '../../kernels/engine.js';
import type { Engine, LinkedRole, Mixture, Rows } from '../../kernels/engine.js';
import { createPoints } from '../../kernels/products.js';
import type { Products } from '../../kernels/products.js';
import { simdProducts } from '../../kernels/simd/products.js';
import type { Device } from '../../kernels/tensor/device.js';
import { TensorEngine } from '../../kernels/tensor/engine.js';
import { tensorProducts } from '../../kernels/tensor/products.js';
import { Density } from '../model/density.js';
import { createParameters } from '../model/parameters.js';
import { createSpec } from '../model/spec.js';
import { largestSize, range } from '../numerics/dense.js';
import { Random } from '../numerics/random.js';
import { openCpu } from './cpu.js';

/** No size is a multiple of four. There are too many predictors for a Gram matrix to come with its pass. */
const SIZES = { rows: 141, covariates: 33, groups: 3 };
const WIDTH = SIZES.covariates + 3;
/** So little room cuts the rows into several chunks, whose sums must be added up. */
const ARRAY_FLOATS = 2 ** 15;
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
function problemFor({ incomplete, factors, family }: Needs): { rows: Rows; mixture: Mixture } {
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
    mixture: new Density(spec).load(parameters),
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
  return results;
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
  const { rows, mixture } = problemFor(needs);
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

export async function compareProducts(device: Device): Promise<Comparison[]> {
  const pause = (): undefined => undefined;
  return differences(await productsOf(tensorProducts(device, pause)), await productsOf(simdProducts(pause)));
}

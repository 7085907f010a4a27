// Simulations that vary the standard design, shared by the study, the benchmark and the tests.
import { simulate } from 'cwtfa';

/** A random model of the standard design, with each component changed by `change(component, g, first)`. */
export function alteredModel(sizes, seed, change) {
  const { model } = simulate({ ...sizes, rows: 1, seed });
  const components = model.components.map((one, g, [first]) => ({ ...one, ...change(one, g, first) }));
  return { ...model, components };
}

export const altered = (sizes, seed, change) =>
  simulate(alteredModel(sizes, seed, change), { rows: sizes.rows, seed });

/** The change that makes the standard design an instance of the model `code`. */
export const asModel = (code) => (own, g, first) => {
  const loadings = code[1] === 'U' ? own.loadings : first.loadings;
  const columns = code[2] === 'U' ? own.noise.map((value) => value * 1.5 ** g) : first.noise;
  // An F model's means lie in the space of its factors.
  const position = own.factorMean.map((_, k) => own.mean[k]);
  const inSpace = loadings.map((row) => row.reduce((sum, value, k) => sum + value * position[k], 0));
  return {
    loadings,
    noise: code[3] === 'U' ? columns : columns.map(() => columns[0]),
    residualVariance: code[0] === 'U' ? 0.25 * 3 ** g : 0.25,
    mean: code[1] === 'F' ? inSpace : own.mean,
  };
};

/** Returns a function that gives NaN for about `share` of its values, at random (Park and Miller's generator). */
export function blanker(share, seed) {
  const modulus = 2 ** 31 - 1;
  let state = 12_345 * seed;
  return (value) => ((state = (48_271 * state) % modulus) < share * modulus ? NaN : value);
}

/** One group. By the seed it is Gaussian or t with ν = 4, has 2 to 6 covariates, and has a response or none. */
export function cloud(rows, seed, rounded) {
  const sizes = { rows: 1, covariates: 2 + (seed % 5), groups: 1, df: 4, seed };
  const { model } = simulate(sizes);
  const gaussian = { ...model, tails: 'gaussian', components: [{ ...model.components[0], df: null }] };
  const { x, y } = simulate(seed % 2 === 0 ? gaussian : model, { rows, seed });
  const record = (values) => (rounded ? values.map(Math.round) : values);
  return { x: x.map(record), ...(seed % 4 < 2 && { y: record(y) }) };
}

/** Standard normal draws, as a list of rows. */
export function normals(rows, columns, seed) {
  const plain = ({ mean }) => ({ mean: mean.map(() => 0), noise: mean.map(() => 1), df: null });
  const model = alteredModel({ covariates: columns, groups: 1, factors: 0 }, seed, plain);
  return simulate({ ...model, tails: 'gaussian' }, { rows, seed }).x;
}

const factorCloud = (rows, covariates, factors, df, seed) =>
  simulate({ rows, covariates, groups: 1, factors, df, seed }).x;

/** Single clouds of several shapes, by the seed. A normal's angle in the plane is uniform. */
export const CLOUDS = {
  round: (rows, seed) => normals(rows, 10, seed),
  '4 to 15 factors': (rows, seed) => factorCloud(rows, 40, 4 + ((5 * seed) % 12), Infinity, seed),
  wide: (rows, seed) => factorCloud(Math.min(rows, 200), 500, 3, Infinity, seed),
  'heavy-tailed': (rows, seed) => factorCloud(rows, 10, 2, 3, seed),
  skewed: (rows, seed) => normals(rows, 5, seed).map((row) => row.map((value) => Math.exp(0.6 * value))),
  uniform: (rows, seed) =>
    normals(rows, 2 * (2 + (seed % 3)), seed).map((row) =>
      row.flatMap((value, j) => (j % 2 ? Math.atan2(value, row[j - 1]) : [])),
    ),
};

/** Two log-normal classes, skewed away from each other. Each takes several groups. */
export function skewedClasses(rows, seed) {
  const clusters = Array.from({ length: rows }, (_, i) => i % 2);
  const x = normals(rows, 4, seed).map((row, i) =>
    row.map((value) => (2 * clusters[i] - 1) * (0.5 + Math.exp(0.6 * value))),
  );
  return { x, clusters };
}

/** Two interlocking arcs in a plane, among columns of noise. No one group fits an arc. */
export function arcs(rows, columns, seed) {
  const clusters = [];
  const x = normals(rows, columns + 2, seed).map(([a, b, ...noise], i) => {
    const [angle, side] = [Math.abs(Math.atan2(a, b)), i % 2];
    clusters.push(side);
    const place = side ? [1 - Math.cos(angle), 0.4 - Math.sin(angle)] : [Math.cos(angle), Math.sin(angle)];
    return noise.map((value, j) => (place[j] ?? 0) + 0.06 * value);
  });
  return { x, clusters };
}

export const crossing = (sizes, seed) =>
  altered(sizes, seed, ({ slopes, intercept }, _, first) => ({
    ...first,
    slopes: slopes.map((slope) => 3 * slope),
    intercept,
    residualVariance: 0.01,
  }));

export const oneCentre = (sizes, seed) => altered(sizes, seed, (_, __, { mean }) => ({ mean }));

/** The groups share one factor, which spreads each far wider than their means lie apart. */
export const sizeFactor = (sizes, seed) =>
  altered({ ...sizes, factors: 1 }, seed, ({ mean }) => ({
    mean: mean.map((value) => value / 2),
    loadings: mean.map(() => [8]),
  }));

/** Three classes of counts, each with its own tenth of the columns raised, at depths that differ tenfold. */
export function counts({ rows, columns }, seed) {
  const [levels] = normals(1, columns, seed);
  const clusters = Array.from({ length: rows }, (_, i) => i % 3);
  const x = normals(rows, columns + 1, seed + 1).map(([depth, ...noise], i) =>
    noise.map((value, j) => {
      const mean = Math.exp(1.5 + 1.5 * levels[j] + 0.6 * depth + (j % 10 === clusters[i] ? 2 : 0));
      return Math.max(0, Math.round(mean + value * Math.sqrt(mean + 0.02 * mean ** 2)));
    }),
  );
  return { x, clusters };
}

/** Three classes in six columns. Each batch has them in the ratios of its entry of `mixes`, and a shift as large as their distances. */
export function batched(rows, mixes, seed) {
  const draws = normals(3 + mixes.length, 6, seed).map((row) => row.map((value) => 4 * value));
  const [means, shifts] = [draws.slice(0, 3), draws.slice(3)];
  const cycles = mixes.map((mix) => mix.flatMap((count, g) => Array(count).fill(g)));
  const levels = Array.from({ length: rows }, (_, i) => i % mixes.length);
  const clusters = levels.map((b, i) => cycles[b][Math.floor(i / mixes.length) % cycles[b].length]);
  const x = normals(rows, 6, seed + 1).map((row, i) =>
    row.map((value, j) => value + means[clusters[i]][j] + shifts[levels[i]][j]),
  );
  return { x, clusters, shifts, batch: levels.map((b) => `b${b}`) };
}

/** The same with a yes/no or count response. The slopes are halved for counts, whose means would otherwise run into the millions. */
export function linkedModel(family, sizes, seed, change = () => ({})) {
  const model = alteredModel(sizes, seed, (own, g) => {
    const changed = { ...own, ...change(own, g) };
    const slopes = own.slopes.map((slope) => (family === 'poisson' ? slope / 2 : 1.5 * slope));
    const atMean = changed.mean.reduce((sum, value, j) => sum + slopes[j] * value, 0);
    const level = own.intercept / 2 + Number(family === 'poisson');
    return { ...changed, slopes, intercept: level - atMean, residualVariance: null };
  });
  return { ...model, version: 4, family, ...(family === 'binomial' && { responseLevels: [0, 1] }) };
}

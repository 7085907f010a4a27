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

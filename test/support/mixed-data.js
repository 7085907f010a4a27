// Tables with missing cells, rounded values, categories and a predictor that is not clustered on.
import { simulate } from '../../src/api/simulate.js';
import { Random } from '../../src/model/numerics/random.js';

const COLOUR = { name: 'colour', levels: ['blue', 'green', 'red'] };
const SIZE = { name: 'size', levels: ['large', 'small'] };

/** A model of the standard design with whichever of the additions are asked for. `closeness` draws the means together. */
export function mixedModel({
  covariates = 5,
  groups = 2,
  factors = 2,
  tails = 'joint',
  response = true,
  rounded,
  categories,
  outside,
  closeness = 1,
  seed = 1,
}) {
  const { model } = simulate({ covariates, groups, factors, rows: 1, seed });
  const predictors = [
    ...model.covariates.slice(outside ? 1 : 0).map((name) => ({ name })),
    ...(outside ? [{ name: 'dose', mean: 0, deviation: 1 }] : []),
    ...(categories ? [COLOUR] : []),
  ];
  const steps = [
    ...model.covariates.filter((_, j) => j !== 1).map((name, j) => [name, j % 2 ? 0.5 : 1]),
    ...(response ? [['y', 0.5]] : []),
  ];
  return {
    ...model,
    version: 2,
    tails,
    response: response ? 'y' : null,
    ...(categories && { categorical: [COLOUR, SIZE] }),
    ...(response && (outside || categories) && { predictors }),
    ...(rounded && { rounding: Object.fromEntries(steps) }),
    components: model.components.map((one, g) => ({
      ...one,
      mean: one.mean.map((value) => value / closeness),
      ...(categories && {
        levelProbabilities:
          g % 2
            ? [
                [0.2, 0.3, 0.5],
                [0.3, 0.7],
              ]
            : [
                [0.5, 0.3, 0.2],
                [0.6, 0.4],
              ],
      }),
      intercept: response ? one.intercept : null,
      slopes: response
        ? [
            ...one.slopes.slice(outside ? 1 : 0),
            ...(outside ? [1 - g] : []),
            ...(categories ? [0.5, g - 1] : []),
          ]
        : null,
      residualVariance: response ? 0.5 + g : null,
      df: tails === 'gaussian' ? null : 4 + 3 * g,
      responseDf: tails === 'separate' ? 9 - g : null,
    })),
  };
}

/** Blanks a share of all cells at random. With `separate`, a row that lacks a covariate lacks its response too. */
export function withHoles(data, share, { seed = 1, separate = false } = {}) {
  const random = new Random('holes', seed);
  const blank = (value, empty) => (random.uniform() < share ? empty : value);
  const x = data.x.map((row) => row.map((value) => blank(value, NaN)));
  const columns = Object.entries(data.categorical ?? {}).map(([name, values]) => [
    name,
    values.map((value) => blank(value, null)),
  ]);
  return {
    ...data,
    x,
    y: data.y?.map((value, i) => (separate && x[i].includes(NaN) ? NaN : blank(value, NaN))),
    categorical: Object.fromEntries(columns),
  };
}

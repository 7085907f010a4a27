// The model with missing cells, rounding, categories and chosen predictors, written out naively.
// A row's latent vector is v = (u, ε, r), and its observed cells are linear in v. It shares no code with the library.
import { dot, invert, logT, times } from './dense.js';

const transpose = (matrix, columns) => Array.from({ length: columns }, (_, j) => matrix.map((row) => row[j]));
const isThere = (value) => value !== null && value !== undefined && !Number.isNaN(value);

/** Conditions v ~ N(0, prior) on lines · v = values. `gains[i]` is the change in v's mean for a unit more of value i. */
function condition(prior, lines, values) {
  const spread = lines.map((line) => times(prior, line));
  const { inverse, logDeterminant } = invert(lines.map((line) => times(spread, line)));
  const across = transpose(spread, prior.length);
  const gains = inverse.map((row) => times(across, row));
  const byEntry = transpose(gains, prior.length);
  return {
    inverse,
    logDeterminant,
    gains,
    distance: dot(values, times(inverse, values)),
    mean: times(byEntry, values),
    covariance: prior.map((row, a) => row.map((value, b) => value - dot(byEntry[a], across[b]))),
  };
}

/** The regression's slopes on the covariates, and the rest of its value; `known` is false if the row lacks another predictor. */
function regressionOf(model, component, cell) {
  const slopes = model.covariates.map(() => 0);
  const queue = [...(component.slopes ?? [])];
  let [level, known] = [component.intercept ?? 0, true];
  for (const { name, levels, mean, shares } of model.predictors ??
    model.covariates.map((name) => ({ name }))) {
    if (model.covariates.includes(name)) {
      slopes[model.covariates.indexOf(name)] = queue.shift() ?? 0;
      continue;
    }
    const there = levels ? levels.includes(cell(name)) : isThere(cell(name));
    known &&= there;
    const usual =
      shares ?? component.levelProbabilities?.[model.categorical.findIndex((one) => one.name === name)];
    if (!levels) level += queue.shift() * (there ? cell(name) : mean);
    else
      for (let at = 1; at < levels.length; at++)
        level += queue.shift() * (there ? Number(cell(name) === levels[at]) : usual[at]);
  }
  return { slopes, level: level + dot(slopes, component.mean), known };
}

function pairOf(model, component, cell, y) {
  const { mean, loadings, noise, factorCovariance, residualVariance, df, responseDf } = component;
  const [p, q] = [mean.length, factorCovariance.length];
  const variances = [...factorCovariance.map(() => 0), ...noise, residualVariance ?? 1];
  const prior = variances.map((variance, a) =>
    variances.map((_, b) => factorCovariance[a]?.[b] ?? (a === b ? variance : 0)),
  );
  const rounding = (name) => (model.rounding?.[name] ?? 0) ** 2 / 12;
  const columns = mean.map((_, j) => [...loadings[j], ...mean.map((__, k) => Number(j === k)), 0]);
  const observed = mean.map((_, j) => j).filter((j) => isThere(cell(model.covariates[j])));
  const lines = observed.map((j) => columns[j]);
  const values = observed.map((j) => cell(model.covariates[j]) - mean[j]);
  const givenX = condition(prior, lines, values);
  const steps = observed.map((j) => rounding(model.covariates[j]));
  const delta =
    givenX.distance +
    dot(
      steps,
      givenX.inverse.map((row, at) => row[at]),
    );

  const { slopes, level, known } = regressionOf(model, component, cell);
  const ofResponse = [...times(transpose(columns, q + p), slopes), 1];
  const prediction = level + dot(ofResponse, givenX.mean);
  const variance = dot(ofResponse, times(givenX.covariance, ofResponse));
  const answered = model.response !== null && known && isThere(y);
  const given = answered ? condition(prior, [...lines, ofResponse], [...values, y - level]) : givenX;
  const rho = answered ? ((y - prediction) ** 2 + rounding(model.response)) / variance : 0;

  const joint = answered && model.tails !== 'separate';
  const [d, k] = joint ? [delta + rho, observed.length + 1] : [delta, observed.length];
  const ofLevels = (model.categorical ?? []).reduce(
    (sum, { name, levels }, at) =>
      sum + Math.log(component.levelProbabilities[at][levels.indexOf(cell(name))] ?? 1),
    Math.log(component.proportion),
  );
  const marginal = ofLevels + logT(delta, givenX.logDeterminant, observed.length, df);
  const withResponse = joint
    ? ofLevels + logT(d, given.logDeterminant, k, df)
    : marginal + logT(rho, Math.log(variance), 1, responseDf);
  const w = df === null ? 1 : (df + k) / (df + d);
  const ownWeight = answered ? (responseDf + 1) / (responseDf + rho) : 1;
  const v = model.tails === 'separate' ? ownWeight : w;
  /** E[weight · (a'v)(b'v)], with the scatter that rounding adds. */
  function product(a, b, weight) {
    const along = (vector) => dot(a, vector) * dot(b, vector);
    const ofResponse = answered ? rounding(model.response) * along(given.gains.at(-1)) : 0;
    return weight * (along(given.mean) + ofResponse) + dot(a, times(given.covariance, b));
  }
  return {
    logJoint: answered ? withResponse : marginal,
    marginal,
    delta,
    rho,
    d,
    k,
    w,
    v,
    answered,
    prediction,
    columns,
    product,
    roundingScatter: (a, b) =>
      w *
      dot(
        steps,
        givenX.gains.map((gain) => dot(a, gain) * dot(b, gain)),
      ),
    latent: given.mean,
    scores: givenX.mean.slice(0, q),
    completed: columns.map((line, j) => mean[j] + dot(line, given.mean)),
  };
}

function normalise(logs) {
  const best = Math.max(...logs);
  const total = best + Math.log(logs.reduce((sum, value) => sum + Math.exp(value - best), 0));
  return [total, logs.map((value) => Math.exp(value - total))];
}

/** For each row: its log-density, its fitted response, and what each group makes of it. `labels` are indexes, or −1. */
export function mixedRows(model, { x, y, names, categorical, labels }) {
  return x.map((row, i) => {
    const cell = (name) => (names.includes(name) ? row[names.indexOf(name)] : categorical[name][i]);
    const pairs = model.components.map((component) => pairOf(model, component, cell, y?.[i]));
    const [logDensity, z] = normalise(
      pairs.map(({ logJoint }, g) => (labels?.[i] >= 0 && labels[i] !== g ? -Infinity : logJoint)),
    );
    const fitted = dot(
      normalise(pairs.map(({ marginal }) => marginal))[1],
      pairs.map(({ prediction }) => prediction),
    );
    return { logDensity, fitted, cell, pairs: pairs.map((pair, g) => ({ ...pair, z: z[g] })) };
  });
}

export const mixedLogLik = (model, data) =>
  mixedRows(model, data).reduce((sum, { logDensity }, i) => sum + (data.weights?.[i] ?? 1) * logDensity, 0);

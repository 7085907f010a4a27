// The model written out naively, with p × p matrices. It shares no code with the library.
import gammaln from '@stdlib/math-base-special-gammaln';

export const dot = (a, b) => a.reduce((sum, value, j) => sum + value * b[j], 0);
export const times = (matrix, vector) => matrix.map((row) => dot(row, vector));

/** Λ Ω Λ' + Ψ */
export const covariance = ({ loadings, factorCovariance, noise }) =>
  loadings.map((a, i) =>
    loadings.map((b, j) => dot(a, times(factorCovariance, b)) + (i === j ? noise[i] : 0)),
  );

/** Gauss–Jordan elimination. */
export function invert(matrix) {
  const size = matrix.length;
  const rows = matrix.map((row, i) => [...row, ...row.map((_, j) => Number(i === j))]);
  let logDeterminant = 0;
  for (let i = 0; i < size; i++) {
    const pivot = rows[i][i];
    logDeterminant += Math.log(pivot);
    rows[i] = rows[i].map((value) => value / pivot);
    for (let k = 0; k < size; k++)
      if (k !== i) rows[k] = rows[k].map((value, j, row) => value - row[i] * rows[i][j]);
  }
  return { inverse: rows.map((row) => row.slice(size)), logDeterminant };
}

export function logT(distance, logDeterminant, k, df) {
  if (df === null) return -(k * Math.log(2 * Math.PI) + logDeterminant + distance) / 2;
  return (
    gammaln((df + k) / 2) -
    gammaln(df / 2) -
    (k / 2) * Math.log(Math.PI * df) -
    logDeterminant / 2 -
    ((df + k) / 2) * Math.log1p(distance / df)
  );
}

export const LINKS = {
  binomial: {
    mean: (eta) => 1 / (1 + Math.exp(-eta)),
    variance: (mean) => mean * (1 - mean),
    logDensity: (y, eta) => y * eta - Math.log1p(Math.exp(eta)),
  },
  poisson: {
    mean: Math.exp,
    variance: (mean) => mean,
    logDensity: (y, eta) => y * eta - Math.exp(eta) - gammaln(y + 1),
  },
};

/** The covariates' own terms, with those of a response that has a link. */
function withLink(pair, link, y) {
  const mean = link.mean(pair.prediction);
  const v = Math.max(link.variance(mean), Math.abs(y - mean) / 2, 1e-9);
  const logJoint = pair.logJoint + link.logDensity(y, pair.prediction);
  return { ...pair, v, r: (y - mean) / v, residual: y - pair.prediction, logJoint };
}

function pairsOf(component, tails) {
  const { inverse, logDeterminant } = invert(covariance(component));
  const { mean, loadings, factorCovariance, residualVariance, df, responseDf } = component;
  const p = mean.length;
  return (x, y) => {
    const centred = x.map((value, j) => value - mean[j]);
    const solved = times(inverse, centred);
    const delta = dot(centred, solved);
    const s = times(
      factorCovariance,
      factorCovariance.map((_, k) =>
        dot(
          loadings.map((row) => row[k]),
          solved,
        ),
      ),
    );
    const prediction = component.slopes ? component.intercept + dot(component.slopes, x) : 0;
    const r = y === undefined ? 0 : y - prediction;
    const rho = y === undefined ? 0 : (r * r) / residualVariance;
    const joint = y !== undefined && tails !== 'separate';
    const [d, k] = joint ? [delta + rho, p + 1] : [delta, p];
    const separate = y !== undefined && !joint;
    const logDensity =
      logT(d, logDeterminant + (joint ? Math.log(residualVariance) : 0), k, df) +
      (separate ? logT(rho, Math.log(residualVariance), 1, responseDf) : 0);
    const w = df === null ? 1 : (df + k) / (df + d);
    const e = centred.map((value, j) => value - dot(loadings[j], s));
    return {
      centred,
      delta,
      d,
      s,
      e,
      r,
      rho,
      prediction,
      w,
      v: separate ? (responseDf + 1) / (responseDf + rho) : w,
      logJoint: Math.log(component.proportion) + logDensity,
    };
  };
}

/** For each row, its log-density and what each group makes of it. `labels` are indexes, or −1. */
export function denseRows({ components, tails, family }, { x, y, labels }) {
  const groups = components.map((component) => pairsOf(component, tails));
  return x.map((row, i) => {
    const pairs = groups.map((pairOf) =>
      family && y ? withLink(pairOf(row), LINKS[family], y[i]) : pairOf(row, y?.[i]),
    );
    const logs = pairs.map(({ logJoint }, g) => (labels?.[i] >= 0 && labels[i] !== g ? -Infinity : logJoint));
    const best = Math.max(...logs);
    const logDensity = best + Math.log(logs.reduce((sum, value) => sum + Math.exp(value - best), 0));
    return { logDensity, pairs: pairs.map((pair, g) => ({ ...pair, z: Math.exp(logs[g] - logDensity) })) };
  });
}

export const denseLogLik = (model, data) =>
  denseRows(model, data).reduce((sum, { logDensity }, i) => sum + (data.weights?.[i] ?? 1) * logDensity, 0);

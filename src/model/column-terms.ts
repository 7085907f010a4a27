/** What an engine needs besides, to condition each row on the cells that it has. */
import { termSpan } from '../../kernels/engine.js';
import type { Mixture } from '../../kernels/engine.js';
import { assignProducts, rowsOf } from './numerics/matrix.js';
import type { Vector } from './numerics/matrix.js';
import { logNormaliser } from './numerics/special.js';
import type { GroupDensity } from './parameters.js';

/** Each covariate's share of the sums that depend on which columns a row has, in the order of `Mixture.columnTerms`. */
function packTerms(
  mixture: Mixture,
  g: number,
  { loadings, precision, slopes }: GroupDensity,
  rounding: Vector | undefined,
): void {
  const { columnTerms: terms, factors: q, width } = mixture;
  const lambda = new Float64Array(q);
  precision.forEach((inverse, j) => {
    let at = (g * width + j) * termSpan(mixture);
    const addSquare = (weight: number): void => {
      for (let k = 0; k < q; k++) for (let l = 0; l < q; l++) terms[at++] = weight * lambda[k] * lambda[l];
    };
    const slope = j < slopes.length ? slopes[j] : 0;
    for (let k = 0; k < q; k++) lambda[k] = loadings[k][j];
    addSquare(inverse);
    for (let k = 0; k < q; k++) terms[at++] = lambda[k] * slope;
    terms[at++] = slope ** 2 / inverse;
    terms[at++] = -Math.log(inverse);
    if (!mixture.rounded || !rounding) return;
    addSquare(rounding[j] * inverse ** 2);
    terms[at] = rounding[j] * inverse;
  });
}

/** The t density's constant in each smaller dimension, against that in the full one. */
function packNormalisers(mixture: Mixture, g: number): void {
  const { dimension, width } = mixture;
  const df = mixture.heavyTails ? mixture.df[g] : Infinity;
  const changes = mixture.normalisers.subarray(g * (width + 1), g * (width + 1) + dimension + 1);
  if (dimension > 0) changes[1] = logNormaliser(df, dimension - 1) - logNormaliser(df, dimension);
  // Γ(x + 1) = x Γ(x), so two dimensions fewer need only a logarithm.
  for (let lacking = 2; lacking <= dimension; lacking++)
    changes[lacking] = changes[lacking - 2] + Math.log((2 * Math.PI) / (1 + (dimension - lacking) / df));
}

export function packIncomplete(
  mixture: Mixture,
  g: number,
  group: GroupDensity,
  noise: Vector,
  rounding: Vector | undefined,
): void {
  const { factors: q, width, covariates: p, response } = mixture;
  mixture.noise.set(noise, g * width);
  rowsOf(mixture.scaledLoadings, q, p, g * q * width, width).forEach((row, k) =>
    assignProducts(row, group.loadings[k], group.precision),
  );
  packTerms(mixture, g, group, rounding);
  packNormalisers(mixture, g);
  const ownConstant = response === 'separate' ? logNormaliser(mixture.responseDf[g], 1) : 0;
  mixture.withoutResponse[g] = response === 'none' ? 0 : Math.log(group.residualVariance) / 2 - ownConstant;
}

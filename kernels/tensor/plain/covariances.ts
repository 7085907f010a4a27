/** The conditional covariances of incomplete rows, reduced for the M-step and for the regression's curvature. */
import * as tf from '@tensorflow/tfjs';
import { isLinked } from '../../engine.js';
import type { Form } from '../../engine.js';
import { paddedFactors } from './conditional.js';
import type { Conditional } from './conditional.js';
import type { ConditionalParameters } from './parameters.js';
import type { Expectation } from './expectation.js';
import { crossProduct } from './operations.js';
import { rowOfEach, timesEach } from './small-matrices.js';

export class Covariances {
  /** [G, n, 1] z, a, b, and ω = z/Var(y) − b d_y/Var(y)². */
  private readonly z: tf.Tensor;
  private readonly a: tf.Tensor;
  private readonly b: tf.Tensor;
  private readonly omega: tf.Tensor;

  constructor(
    { z, a, b }: Expectation,
    private readonly conditional: Conditional,
    private readonly parameters: ConditionalParameters,
    private readonly form: Form,
  ) {
    const { variance, answered } = conditional;
    const net = tf.sub(z, tf.div(tf.mul(b, parameters.responseRounding), variance));
    const omega = tf.mul(tf.div(net, variance), answered);
    [this.z, this.a, this.b, this.omega] = [z, a, b, omega].map((line) => tf.expandDims(line, 2));
  }

  private get ofCurvature(): tf.Tensor {
    return isLinked(this.form.response) ? this.b : this.z;
  }

  /** `Sums.covariances`, as [d + 1, G, ·] and without its padding. */
  sums(): tf.Tensor {
    const { z, a, omega, form } = this;
    const { covariance, scatter, shift, missing } = this.conditional;
    const lines: tf.Tensor[] = [omega, z];
    if (form.factors > 0) {
      const outer = this.byGroup(tf.mul(tf.expandDims(shift, 2), tf.expandDims(shift, 1)));
      let uncertainty = tf.sub(tf.mul(z, this.byGroup(covariance)), tf.mul(omega, outer));
      if (scatter) uncertainty = tf.add(uncertainty, tf.mul(a, this.byGroup(scatter)));
      lines.unshift(uncertainty, tf.mul(omega, this.byGroup(shift)));
      if (form.rounded) lines.push(tf.mul(a, this.byGroup(covariance)));
    }
    if (form.rounded) lines.push(a);
    const [rows] = missing.shape;
    const byRow = tf.reshape(tf.transpose(tf.concat(lines, 2), [1, 0, 2]), [1, rows, -1]);
    const masks = tf.concat([missing, tf.ones([rows, 1])], 1);
    return crossProduct(tf.expandDims(masks, 0), byRow);
  }

  /** [G, d] Σ b c (c · v) + C v, where C = z (Ψ + ΛVΛ') − ω ξξ' over the missing covariates. `directions` is [G, d, 1]. */
  product(directions: tf.Tensor): tf.Tensor {
    const { ofCurvature: z, b, omega } = this;
    const { covariance, missing } = this.conditional;
    const { loadings, noise } = this.parameters;
    const [completed, spreads] = [this.conditional.completed(), this.spreads()];
    const masked = tf.mul(missing, tf.transpose(directions, [0, 2, 1]));
    const loaded = tf.reshape(tf.matMul(masked, loadings, false, true), [-1, paddedFactors(this.form)]);
    const ofFactors = tf.matMul(this.byGroup(timesEach(covariance, loaded)), loadings);
    const along = (values: tf.Tensor, weights: tf.Tensor): tf.Tensor =>
      crossProduct(tf.mul(weights, tf.matMul(values, directions)), values);
    const own = crossProduct(z, tf.add(tf.mul(noise, masked), tf.mul(missing, ofFactors)));
    return tf.reshape(tf.sub(tf.add(along(completed, b), own), along(spreads, omega)), [-1]);
  }

  /** [G, d d] Σ b c c' + C */
  gram(): tf.Tensor {
    const { ofCurvature: z, b, omega } = this;
    const { groups, width, factors } = this.form;
    const { covariance, missing } = this.conditional;
    const { loadings, noise } = this.parameters;
    const squares = (values: tf.Tensor, weights: tf.Tensor): tf.Tensor =>
      crossProduct(tf.mul(weights, values), values);
    const weighted = tf.mul(z, missing);
    const variances = tf.reshape(crossProduct(z, tf.mul(missing, noise)), [groups, 1, width]);
    const terms = [
      tf.sub(squares(this.conditional.completed(), b), squares(this.spreads(), omega)),
      tf.reshape(tf.mul(variances, tf.eye(width)), [groups, -1]),
    ];
    for (let k = 0; k < factors; k++) {
      const term = tf.tidy(() => {
        const left = tf.mul(weighted, tf.matMul(this.byGroup(rowOfEach(covariance, k)), loadings));
        return crossProduct(left, tf.mul(missing, rowOfEach(loadings, k)));
      });
      terms.push(term);
    }
    return tf.addN(terms);
  }

  /** [G, n, d] ξ = Λt + Ψβ, the covariance of each missing covariate with y. */
  private spreads(): tf.Tensor {
    const { loadings, noiseSlopes } = this.parameters;
    const { missing, shift } = this.conditional;
    return tf.mul(missing, tf.add(tf.matMul(this.byGroup(shift), loadings), noiseSlopes));
  }

  private byGroup(values: tf.Tensor): tf.Tensor {
    return tf.reshape(values, [this.form.groups, this.conditional.missing.shape[0], -1]);
  }
}

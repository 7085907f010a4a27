/**
 * The loadings and the noise, by regressing the residuals e on the expected factors f:
 *
 *     B = Σ a f f' + n V        H = Σ a e f' − n Λ V        Λ ← Λ + H B⁻¹
 *
 * The engine's scores s have unit prior covariance, so f = L s + ξ and V = L Ṽ L'.
 */
import { carve } from '../../kernels/engine.js';
import type { Parameters } from '../model/parameters.js';
import { modelledOf } from '../model/spec.js';
import {
  addProducts,
  addScaled,
  cholesky,
  copy,
  dot,
  mixRows,
  rescale,
  setScaled,
  solveRows,
} from '../numerics/dense.js';
import type { Expectation } from './expectation.js';

type Moments = Record<'spread' | 'uncertainty' | 'second' | 'cross' | 'squares' | 'shift', Float64Array>;

export class FactorUpdate {
  /**
   * Per group: Σ a f f' [q, q], n V [q, q], B [q, q], Σ a f e' [q, d], Σ a e² [d] and Δ [q, d].
   */
  private readonly moments: Moments;
  private readonly scratch: Record<'root' | 'half' | 'factorSum', Float64Array>;

  constructor(private readonly expectation: Expectation) {
    const { groups, factors: q, width } = expectation.mixture;
    const [square, wide] = [groups * q * q, groups * q * width];
    this.moments = carve({
      spread: square,
      uncertainty: square,
      second: square,
      cross: wide,
      squares: groups * width,
      shift: wide,
    });
    this.scratch = carve({ root: q * q, half: q * q, factorSum: q });
  }

  /**
   * Updates Λ, Ω and ψ before pooling. With `meansFree` the means are fitted too, which centres
   * e and f, and the factors' scale is folded into Λ; otherwise the means are held.
   */
  update(current: Parameters, next: Parameters, meansFree: boolean): void {
    const { spec } = this.expectation;
    const { groups, covariates: p } = spec;
    const common = spec.loadings === 'common';
    const modelled = modelledOf(spec);
    if (modelled > p) {
      // The response's loadings are each group's own, and never tied to the factors' mean.
      for (let g = 0; g < groups; g++) this.gather(current, g, meansFree, false, p, modelled);
      for (let g = 0; g < groups; g++) this.regress(current, g, g + 1, p, modelled);
      for (let g = 0; g < groups; g++) this.apply(next, g, p, modelled);
    }
    for (let g = 0; g < groups; g++) this.gather(current, g, meansFree && !common, common, 0, p);
    if (spec.loadings === 'group') for (let g = 0; g < groups; g++) this.regress(current, g, g + 1, 0, p);
    else this.regress(current, 0, groups, 0, p);
    for (let g = 0; g < groups; g++) this.apply(next, g, 0, p);
    if (common) for (let g = 0; g < groups; g++) this.updateFactorCovariance(current, next, g, meansFree);
    else if (meansFree) this.expand(next);
  }

  /** Fills in group g's moments for columns first … end − 1. */
  private gather(
    current: Parameters,
    g: number,
    centred: boolean,
    withMean: boolean,
    first: number,
    end: number,
  ): void {
    const { expectation } = this;
    const { row, column, sums } = expectation;
    const { factors: q, width } = expectation.mixture;
    const { cross, squares } = this.moments;
    const { factorSum } = this.scratch;
    const [weight, errors, count] = [
      expectation.sum(g, row.a, column.one),
      expectation.at(g, row.a),
      end - first,
    ];
    this.gatherSquare(current, g, centred, withMean);
    for (let k = 0; k < q; k++) {
      const at = (g * q + k) * width + first;
      const offset = centred ? -factorSum[k] / weight : withMean ? current.factorMean[g * q + k] : 0;
      setScaled(cross, at, offset, sums.moments, errors + first, count);
      for (let l = 0; l <= k; l++) {
        const entry = current.factorRoot[(g * q + k) * q + l];
        if (entry !== 0)
          addScaled(cross, at, entry, sums.moments, expectation.at(g, row.score + l) + first, count);
      }
    }
    copy(squares, g * width + first, sums.moments, expectation.at(g, row.squares) + first, count);
    if (centred)
      addProducts(
        squares,
        g * width + first,
        -1 / weight,
        sums.moments,
        errors + first,
        sums.moments,
        errors + first,
        count,
      );
  }

  /** The q × q moments of group g, and Σ a L s in `factorSum`. */
  private gatherSquare(current: Parameters, g: number, centred: boolean, withMean: boolean): void {
    const { expectation } = this;
    const { row, column, sums, density } = expectation;
    const q = expectation.mixture.factors;
    const { spread, uncertainty, second } = this.moments;
    const { factorSum } = this.scratch;
    const [weight, at] = [expectation.sum(g, row.a, column.one), g * q * q];
    for (let k = 0; k < q; k++) {
      factorSum[k] = dot(
        current.factorRoot,
        at + k * q,
        sums.moments,
        expectation.at(g, row.a) + column.score,
        q,
      );
      for (let l = 0; l < q; l++) {
        spread[at + k * q + l] = expectation.sum(g, row.score + k, column.score + l);
        uncertainty[at + k * q + l] = expectation.size(g) * density.scoreCovariance[at + k * q + l];
      }
    }
    if (expectation.spec.loadings === 'common') {
      this.sandwich(current.factorRoot, spread, at);
      this.sandwich(current.factorRoot, uncertainty, at);
    }
    for (let k = 0; k < q; k++) {
      for (let l = 0; l < q; l++) {
        const entry = at + k * q + l;
        const [xiK, xiL] = [current.factorMean[g * q + k], current.factorMean[g * q + l]];
        if (centred) spread[entry] -= (factorSum[k] * factorSum[l]) / weight;
        else if (withMean) spread[entry] += factorSum[k] * xiL + xiK * factorSum[l] + weight * xiK * xiL;
        second[entry] = spread[entry] + uncertainty[entry];
      }
    }
  }

  /** A ← L A L' for symmetric A. */
  private sandwich(roots: Float64Array, matrices: Float64Array, at: number): void {
    const q = this.expectation.mixture.factors;
    const { half } = this.scratch;
    for (let k = 0; k < q; k++)
      for (let l = 0; l < q; l++) half[k * q + l] = dot(roots, at + k * q, matrices, at + l * q, q);
    for (let k = 0; k < q; k++)
      for (let l = 0; l < q; l++) matrices[at + k * q + l] = dot(half, k * q, roots, at + l * q, q);
  }

  /** One Δ for groups from … to − 1: Δ_j = (Σ_g H_gj/ψ_gj)(Σ_g B_g/ψ_gj)⁻¹. */
  private regress(
    { loadings, noise }: Parameters,
    from: number,
    to: number,
    first: number,
    end: number,
  ): void {
    const { factors: q, width } = this.expectation.mixture;
    const { uncertainty, second, cross, shift } = this.moments;
    const { root } = this.scratch;
    const { sharedNoise, isotropic } = this.expectation.spec;
    const count = end - first;
    const line = (g: number, k: number): number => (g * q + k) * width + first;
    const weightOf = (g: number, j: number): number => noise[from * width + j] / noise[g * width + j];
    for (let g = from; g < to; g++) {
      for (let k = 0; k < q; k++) {
        const [at, sum] = [line(g, k), line(from, k)];
        copy(shift, at, cross, at, count);
        for (let l = 0; l < q; l++)
          addScaled(shift, at, -uncertainty[(g * q + k) * q + l], loadings, line(g, l), count);
        for (let j = 0; g > from && j < count; j++) shift[sum + j] += weightOf(g, first + j) * shift[at + j];
      }
    }
    // If the groups' weights are in the same ratio for every column, one factorisation serves.
    const proportional = to - from === 1 || sharedNoise || isotropic;
    for (let j = 0; j < (proportional ? 1 : count); j++) {
      copy(root, 0, second, from * q * q, q * q);
      for (let g = from + 1; g < to; g++)
        addScaled(root, 0, weightOf(g, first + j), second, g * q * q, q * q);
      cholesky(root, 0, q);
      solveRows(root, q, shift, line(from, 0) + j, width, proportional ? count : 1);
    }
    for (let g = from + 1; g < to; g++)
      for (let k = 0; k < q; k++) copy(shift, line(g, k), shift, line(from, k), count);
  }

  /** Λ ← Λ + Δ, and n ψ = Σ a e² − 2 Δ Σ a f e + Δ (Σ a f f') Δ' + n Λ V Λ'. */
  private apply({ loadings, noise }: Parameters, g: number, first: number, end: number): void {
    const { factors: q, width } = this.expectation.mixture;
    const { spread, uncertainty, cross, squares, shift } = this.moments;
    const [out, count] = [g * width + first, end - first];
    copy(noise, out, squares, out, count);
    for (let k = 0; k < q; k++) {
      const at = (g * q + k) * width + first;
      addScaled(loadings, at, 1, shift, at, count);
      addProducts(noise, out, -2, shift, at, cross, at, count);
      for (let l = 0; l <= k; l++) {
        const other = (g * q + l) * width + first;
        const ofShift = (l < k ? 2 : 1) * spread[(g * q + k) * q + l];
        const ofLoadings = (l < k ? 2 : 1) * uncertainty[(g * q + k) * q + l];
        addProducts(noise, out, ofShift, shift, at, shift, other, count);
        addProducts(noise, out, ofLoadings, loadings, at, loadings, other, count);
      }
    }
    rescale(noise, out, 1 / this.expectation.size(g), count);
  }

  /** Ω = Σ a (L s)(L s)'/n + V, about the mean of L s if the means are free. */
  private updateFactorCovariance(current: Parameters, next: Parameters, g: number, centred: boolean): void {
    const q = this.expectation.mixture.factors;
    this.gatherSquare(current, g, centred, false);
    for (let at = g * q * q; at < (g + 1) * q * q; at++)
      next.factorRoot[at] = this.moments.second[at] / this.expectation.size(g);
    cholesky(next.factorRoot, g * q * q, q);
  }

  /** Λ ← Λ chol(B/n), over each group alone or over all that share Λ. */
  private expand({ loadings }: Parameters): void {
    const { expectation } = this;
    const { groups, factors: q, width } = expectation.mixture;
    const { root } = this.scratch;
    const together = expectation.spec.loadings === 'shared' ? groups : 1;
    for (let first = 0; first < groups; first += together) {
      let size = 0;
      for (let g = first; g < first + together; g++) size += expectation.size(g);
      for (let k = 0; k < q * q; k++) root[k] = 0;
      for (let g = first; g < first + together; g++)
        addScaled(root, 0, 1 / size, this.moments.second, g * q * q, q * q);
      cholesky(root, 0, q);
      for (let g = first; g < first + together; g++) mixRows(root, 0, q, loadings, g * q * width, width);
    }
  }
}

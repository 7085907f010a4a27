/** The worst outliers, and the columns that make each one unusual. */
import type { Component, SavedModel } from '../../model/saved/format.js';
import { termsOf } from '../../model/variables.js';
import { range } from '../../model/numerics/dense.js';
import {
  addRows,
  multiplyVector,
  cholesky,
  dot,
  solve,
  solveLower,
  zeros,
} from '../../model/numerics/matrix.js';
import type { Matrix, Vector } from '../../model/numerics/matrix.js';
import { distanceTail } from '../../model/numerics/special.js';
import { rowReader } from '../fitted.js';
import type { Fitted } from '../fitted.js';
import { factorRowsOf, meansOf } from '../../model/saved/group-moments.js';
import { onScale } from '../columns.js';

const MOST_ROWS = 10;
const MOST_COLUMNS = 3;
/** After the first, a column is named only beyond this many standard deviations, which 1% of normal values pass. */
const NOTABLE = 2.6;

export interface UnusualCell {
  readonly name: string;
  readonly value: number;
  /** The group's mean, or what the row's other cells imply: whichever the value is further from. */
  readonly expected: number;
  /** In standard deviations. */
  readonly z: number;
}

export interface UnusualRow {
  readonly row: number;
  readonly id: string;
  /** A wild row is assigned to the heaviest tails, however far off, so it is explained by the nearest group. */
  readonly nearest: number;
  readonly cells: UnusualCell[];
}

/** A row against its group. Covariates are in units of their noise, and a missing one is 0. */
interface Residuals {
  readonly centred: Vector;
  /** The factor rows B, without the missing columns, and the root of I + B B'. */
  readonly factors: Matrix;
  readonly choleskyFactor: Matrix;
  /** Σ⁻¹(x − μ) */
  readonly weighted: Vector;
  /** Of the response on the observed covariates, with its residual and that residual's variance. */
  readonly slopes: Vector;
  readonly error: number;
  readonly variance: number;
}

class Group {
  private readonly means: Vector;
  private readonly noise: Vector;
  private readonly factors: Matrix;
  /** For every working column; 0 where it is no predictor. */
  private readonly slopes: Vector;

  constructor(
    private readonly model: SavedModel,
    private readonly component: Component,
  ) {
    this.means = meansOf(model, component);
    this.noise = Float64Array.from(component.noise, Math.sqrt);
    this.factors = factorRowsOf(component).map((row) => row.map((value, j) => value / this.noise[j]));
    this.slopes = new Float64Array(this.means.length);
    termsOf(model).forEach(({ column }, at) => (this.slopes[column] = component.slopes?.[at] ?? 0));
  }

  /** By Woodbury's identity, Σ⁻¹ = I − B'(I + B B')⁻¹B. */
  private residualsOf(cells: Vector): Residuals {
    const { means, noise, model } = this;
    const isSeen = (j: number): boolean => !Number.isNaN(cells[j]);
    const centred = noise.map((unit, j) => (isSeen(j) ? (cells[j] - means[j]) / unit : 0));
    const factors = this.factors.map((row) => row.map((value, j) => (isSeen(j) ? value : 0)));
    const choleskyFactor = zeros(factors.length, factors.length);
    choleskyFactor.forEach((row, k) =>
      row.forEach((_, l) => (row[l] = Number(k === l) + dot(factors[k], factors[l]))),
    );
    cholesky(choleskyFactor);
    const scores = Float64Array.from(factors, (row) => dot(row, centred));
    solve(choleskyFactor, scores);
    const weighted = centred.slice();
    addRows(weighted, -1, scores, factors);

    // A missing covariate acts on the response through the factors, and adds its uncertainty to the residual's.
    const slopes = noise.map((unit, j) => (isSeen(j) ? this.slopes[j] * unit : 0));
    const unseen = noise.map((unit, j) => (isSeen(j) ? 0 : this.slopes[j] * unit));
    const through = new Float64Array(factors.length);
    multiplyVector(through, this.factors, unseen);
    const solved = through.slice();
    solve(choleskyFactor, solved);
    addRows(slopes, 1, solved, factors);
    const last = cells.length - 1;
    let error =
      model.response === null || model.family ? NaN : cells[last] - means[last] - dot(slopes, centred);
    for (let j = noise.length; j < last; j++) if (isSeen(j)) error -= this.slopes[j] * (cells[j] - means[j]);
    const variance = (this.component.residualVariance ?? 1) + dot(unseen, unseen) + dot(through, solved);
    return { centred, factors, choleskyFactor, weighted, slopes, error, variance };
  }

  /** The chance of a row this far out. Chances that underflow are told apart by the distance. */
  extremity(cells: Vector): { chance: number; distance: number } {
    const { centred, weighted, error, variance } = this.residualsOf(cells);
    const { df, responseDf } = this.component;
    const seen = centred.reduce((sum, _, j) => sum + Number(!Number.isNaN(cells[j])), 0);
    const [own, answered] = [Math.max(0, dot(centred, weighted)), !Number.isNaN(error)];
    const residual = answered ? error ** 2 / variance : 0;
    const tail = (distance: number, degrees: number | null, dimension: number): number =>
      dimension > 0 ? distanceTail(distance, degrees ?? Infinity, dimension) : 1;
    const chance =
      this.model.tails === 'separate'
        ? Math.min(tail(own, df, seen), tail(residual, responseDf, Number(answered)))
        : tail(own + residual, df, seen + Number(answered));
    return { chance, distance: own + residual };
  }

  /** Each observed cell, with its working column. */
  private judge(cells: Vector): (UnusualCell & { column: number })[] {
    const { centred, factors, choleskyFactor, weighted, slopes, error, variance } = this.residualsOf(cells);
    const answered = !Number.isNaN(error);
    const cell = (
      name: string,
      column: number,
      gap: number,
      z: number,
    ): UnusualCell & { column: number } => ({
      name: onScale(this.model, name, 28),
      column,
      value: cells[column],
      expected: cells[column] - gap,
      z,
    });
    const judged = range(centred.length)
      .filter((j) => !Number.isNaN(cells[j]))
      .map((j) => {
        const loadings = Float64Array.from(factors, (row) => row[j]);
        const marginal = centred[j] / Math.sqrt(1 + dot(loadings, loadings));
        solveLower(choleskyFactor, loadings);
        const precision = 1 - dot(loadings, loadings) + (answered ? slopes[j] ** 2 / variance : 0);
        const gap = (weighted[j] - (answered ? (slopes[j] * error) / variance : 0)) / precision;
        const conditional = gap * Math.sqrt(precision);
        const [name, unit] = [this.model.covariates[j], this.noise[j]];
        return Math.abs(conditional) > Math.abs(marginal)
          ? cell(name, j, gap * unit, conditional)
          : cell(name, j, centred[j] * unit, marginal);
      });
    if (answered)
      judged.push(cell(this.model.response ?? '', cells.length - 1, error, error / Math.sqrt(variance)));
    return judged;
  }

  /** One wild cell makes the others look wrong too, so each is set aside before the next is sought. */
  explain(row: Vector): UnusualCell[] {
    const cells = row.slice();
    const named: UnusualCell[] = [];
    while (named.length < MOST_COLUMNS) {
      const worst = this.judge(cells)
        .sort((a, b) => Math.abs(b.z) - Math.abs(a.z))
        .at(0);
      if (!worst || (named.length > 0 && Math.abs(worst.z) < NOTABLE)) break;
      const { column, ...cell } = worst;
      named.push(cell);
      cells[column] = NaN;
    }
    return named;
  }
}

/** The least likely of the flagged rows, worst first. */
export function worstOutliers(fitted: Fitted): UnusualRow[] {
  const { summary, data, clusters, outliers } = fitted;
  const groups = summary.model.components.map((component) => new Group(summary.model, component));
  const read = rowReader(fitted);
  const flagged = [];
  for (let row = 0; row < data.rows; row++)
    if (outliers[row]) flagged.push({ row, ...groups[clusters[row]].extremity(read(row)) });
  return flagged
    .sort((a, b) => a.chance - b.chance || b.distance - a.distance)
    .slice(0, MOST_ROWS)
    .map(({ row }) => {
      const distances = groups.map((group) => group.extremity(read(row)).distance);
      const nearest = distances.indexOf(Math.min(...distances));
      return { row, id: fitted.id(row), nearest, cells: groups[nearest].explain(read(row)) };
    });
}

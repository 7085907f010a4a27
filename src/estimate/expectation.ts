/** The latest E-step of one model: what the engine was given, and what it returned. This is the one place where its sums are unpacked. */
import { TAIL_SUMS, createSums, momentSpan, termSpan } from '../../kernels/engine.js';
import type { Engine, Mixture, Shortcuts, Sums } from '../../kernels/engine.js';
import type { Pass } from '../../kernels/runs.js';
import { Density } from '../model/density.js';
import type { Parameters } from '../model/parameters.js';
import type { Spec } from '../model/spec.js';
import { range } from '../model/numerics/dense.js';
import { rowsOf } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';

/** Sums over the rows, with one weight, of 1, the scores s, the errors e = x − μ − Λ̃s and the residual r. */
export interface WeightedSums {
  readonly weight: number;
  readonly scores: Vector;
  /** For every column. Outside the factor model, e is the deviation from the mean. */
  readonly errors: Vector;
  readonly residual: number;
}

/** One group's sums. z is a row's responsibility times its weight, a = z w and b = z v. */
export interface GroupSums {
  /** Σ z */
  readonly size: number;
  /** For ν and for ζ, as `TAIL_SUMS` lists them. */
  readonly tails: readonly [Vector, Vector];
  /** Weighted by a, by a s_k for each factor, by b and by b r. */
  readonly byA: WeightedSums;
  readonly byScore: WeightedSums[];
  readonly byB: WeightedSums;
  readonly byResidual: WeightedSums;
  /** Σ a e² */
  readonly squares: Vector;
  /** [L] Σ z for each level. */
  readonly levelCounts: Vector;
  /** Only if the rows are incomplete. */
  readonly missing: MissingSums | undefined;
}

/** A line of `Sums.covariances`. */
export class CovarianceSums {
  /** Σ (zV − ω tt' + aW) and Σ ω t. */
  readonly uncertainty: Matrix;
  readonly shift: Vector;
  /** Σ a V; only with rounding, as is `weight`. */
  readonly weightedCovariance: Matrix;
  readonly values: Vector;
  private readonly scalars: number;

  constructor(mixture: Mixture) {
    const q = mixture.factors;
    this.values = new Float64Array(termSpan({ ...mixture, rounded: true }));
    this.scalars = q * q + q;
    this.uncertainty = rowsOf(this.values, q, q);
    this.shift = this.values.subarray(q * q, this.scalars);
    this.weightedCovariance = rowsOf(this.values, q, q, this.scalars + 2);
  }

  /** Σ ω, Σ z and Σ a. */
  get omega(): number {
    return this.values[this.scalars];
  }

  get size(): number {
    return this.values[this.scalars + 1];
  }

  get weight(): number {
    return this.values[this.scalars + 2 + this.shift.length ** 2];
  }
}

export class MissingSums {
  /** Σ z over the rows whose distance lacks 0, 1, 2 … dimensions; and the sums for ν, weighted by that number. */
  readonly counts: Vector;
  readonly tails: Vector;
  private readonly lines: Matrix;
  private readonly line: CovarianceSums;

  constructor(sums: Sums, mixture: Mixture, g: number) {
    const [lines, span] = [mixture.width + 1, termSpan(mixture)];
    this.counts = sums.missingCounts.subarray(g * lines, (g + 1) * lines);
    this.tails = sums.missingTails.subarray(g * TAIL_SUMS, (g + 1) * TAIL_SUMS);
    this.lines = rowsOf(sums.covariances, lines, span, g * lines * span);
    this.line = new CovarianceSums(mixture);
  }

  /** Each result is valid until the next call. */
  ofRowsWithout(column: number): CovarianceSums {
    this.line.values.set(this.lines[column]);
    return this.line;
  }

  ofAllRows(): CovarianceSums {
    return this.ofRowsWithout(this.lines.length - 1);
  }
}

class Line implements WeightedSums {
  readonly scores: Vector;
  readonly errors: Vector;

  constructor(
    private readonly values: Vector,
    width: number,
    factors: number,
  ) {
    this.errors = values.subarray(0, width);
    this.scores = values.subarray(width + 1, width + 1 + factors);
  }

  get weight(): number {
    return this.values[this.errors.length];
  }

  get residual(): number {
    return this.values[this.errors.length + 1 + this.scores.length];
  }
}

class Group implements GroupSums {
  readonly tails: [Vector, Vector];
  readonly byA: Line;
  readonly byScore: Line[];
  readonly byB: Line;
  readonly byResidual: Line;
  readonly squares: Vector;
  readonly levelCounts: Vector;
  readonly missing: MissingSums | undefined;

  constructor(sums: Sums, mixture: Mixture, g: number) {
    const { factors: q, width } = mixture;
    const line = (row: number): Line =>
      new Line(sums.moments.subarray((g * (q + 4) + row) * momentSpan(mixture)), width, q);
    const tails = (part: number): Vector =>
      sums.tails.subarray((2 * g + part) * TAIL_SUMS, (2 * g + part + 1) * TAIL_SUMS);
    this.tails = [tails(0), tails(1)];
    this.byA = line(0);
    this.byScore = range(q).map((k) => line(1 + k));
    this.byB = line(q + 1);
    this.byResidual = line(q + 2);
    this.squares = line(q + 3).errors;
    this.levelCounts = sums.levelCounts.subarray(g * mixture.indicators, (g + 1) * mixture.indicators);
    this.missing = mixture.incomplete ? new MissingSums(sums, mixture, g) : undefined;
  }

  get size(): number {
    return this.tails[0][0];
  }
}

export class Expectation {
  readonly density: Density;
  readonly mixture: Mixture;
  readonly sums: Sums;
  readonly groups: GroupSums[];

  constructor(readonly spec: Spec) {
    this.density = new Density(spec);
    this.mixture = this.density.mixture;
    this.sums = createSums(this.mixture);
    this.groups = range(spec.groups).map((g) => new Group(this.sums, this.mixture, g));
  }

  /** Takes up the status of an E-step on a device. It has the totals and the sums for ν, which the rules for degeneracy read. */
  takeStatus({ logLik, entropy, df, tails }: Pass): void {
    const span = tails.length / this.groups.length;
    this.sums.totals.set([logLik, -entropy]);
    this.mixture.df.set(df);
    this.groups.forEach((group, g) => group.tails[0].set(tails.subarray(g * span, (g + 1) * span)));
  }

  /** Returns the log-likelihood. */
  async evaluate(engine: Engine, parameters: Parameters, shortcuts?: Shortcuts): Promise<number> {
    await engine.pass(this.density.load(parameters), this.sums, shortcuts);
    return this.sums.totals[0];
  }
}

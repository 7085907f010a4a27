/** Which cells a block's rows have, and the constants that depend on their number. */
import type { Rows } from '../../../kernels/engine.js';
import type { Density } from '../../model/density.js';
import type { Frame } from '../../model/frame.js';
import type { Parameters } from '../../model/parameters.js';
import type { Validation } from '../../model/saved/format.js';
import { distanceQuantile, logNormaliser } from '../../model/numerics/special.js';

export class Patterns {
  /** For each row: how many covariates it has, 1 if its response counts, and what its log-density loses in the user's units. */
  covariates = new Int32Array();
  answered = new Uint8Array();
  logJacobians = new Float64Array();
  /** [dimensions, G] The constant of x's own log-density, and the distance beyond which a row is an outlier. They are NaN until a row needs them. */
  readonly marginals: Float64Array;
  readonly limits: Float64Array;
  /** The limits as the rows held out have widened them, if they have. */
  readonly calibratedLimits: Float64Array;
  /** [G] The same for a response with a tail of its own. */
  readonly responseLimits: Float64Array;
  private readonly df: Float64Array;
  private readonly level: number;
  private readonly logScales: Float64Array;
  private readonly cells: Float64Array;

  constructor(
    private readonly density: Density,
    private readonly parameters: Parameters,
    private readonly rows: Rows,
    frame: Frame,
    outlierLevel: number,
    private readonly calibration: Validation['outliers'],
  ) {
    const { heavyTails, response, groups, covariates } = density.mixture;
    const separate = response === 'separate';
    const level = (this.level = separate ? 1 - Math.sqrt(1 - outlierLevel) : outlierLevel);
    this.df = parameters.df.map((value) => (heavyTails ? value : Infinity));
    this.marginals = new Float64Array((covariates + 2) * groups).fill(NaN);
    this.limits = this.marginals.slice();
    this.calibratedLimits = new Float64Array(this.limits.length);
    this.responseLimits = parameters.responseDf.map((zeta) =>
      separate ? distanceQuantile(level, zeta, 1) : Infinity,
    );
    this.logScales = frame.scale.map(Math.log);
    this.cells = new Float64Array(rows.width);
  }

  /** Takes up rows start … start + count − 1. */
  read(start: number, count: number): void {
    const grows = this.covariates.length < count;
    if (grows) {
      this.covariates = new Int32Array(count);
      this.answered = new Uint8Array(count);
      this.logJacobians = new Float64Array(count);
    }
    if (this.rows.incomplete)
      for (let i = 0; i < count; i++) this.describe(i, this.cellsOf(start + i) ?? this.cells);
    else if (grows) {
      this.describe(0, this.cells);
      for (const values of [this.covariates, this.answered, this.logJacobians]) values.fill(values[0]);
    }
  }

  /** Undefined where all rows are complete. It is valid until the next call. */
  cellsOf(row: number): Float64Array | undefined {
    if (!this.rows.incomplete) return undefined;
    this.rows.fill(row, 1, this.cells);
    return this.cells;
  }

  private describe(i: number, cells: Float64Array): void {
    const { mixture, groups } = this.density;
    const last = cells.length - 1;
    const answered = mixture.response !== 'none' && !Number.isNaN(cells[last]);
    let [count, logJacobian] = [0, answered ? this.logScales[last] : 0];
    for (let j = 0; j < mixture.covariates; j++) {
      if (Number.isNaN(cells[j])) continue;
      count++;
      logJacobian += this.logScales[j];
    }
    this.covariates[i] = count;
    this.answered[i] = Number(answered);
    this.logJacobians[i] = logJacobian;
    const dimension = count + Number(answered && mixture.response === 'joint');
    if (Number.isNaN(this.marginals[count * groups.length]))
      this.df.forEach((df, g) => {
        const constant = Math.log(this.parameters.proportion[g]) - groups[g].logDeterminant / 2;
        this.marginals[count * groups.length + g] = constant + logNormaliser(df, count);
      });
    if (Number.isNaN(this.limits[dimension * groups.length]))
      this.df.forEach((df, g) => {
        const { calibration, level } = this;
        const at = dimension * groups.length + g;
        this.limits[at] = dimension > 0 ? distanceQuantile(level, df, dimension) : Infinity;
        if (calibration && dimension > 0)
          this.calibratedLimits[at] =
            calibration.scales[g] * distanceQuantile(level, calibration.df, dimension);
      });
  }
}

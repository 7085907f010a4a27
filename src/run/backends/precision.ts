/** Whether float32 was enough for a search. The comparisons of `trust.ts` cannot tell, since each single pass is then still nearly right. */
import { FLOAT32_RESOLUTION } from '../../../kernels/constants.js';
import { GRAM_LIMIT, createSums, gramSpan } from '../../../kernels/engine.js';
import { sampleRows } from '../../data/profile.js';
import { REACH, workingRows } from '../../data/working.js';
import type { View } from '../../data/working.js';
import { BROKEN, SINGULAR } from '../../estimate/degeneracy.js';
import type { Flaw } from '../../estimate/degeneracy.js';
import { COLLINEAR_INDICATORS } from '../../estimate/regression/full-slopes.js';
import { Density } from '../../model/density.js';
import type { Model } from '../../model/parameters.js';
import { slopeColumns } from '../../model/parts/regression.js';
import { hasResidual, widthOf } from '../../model/spec.js';
import { range } from '../../model/numerics/dense.js';
import { cholesky } from '../../model/numerics/matrix.js';
import { Random } from '../../model/numerics/random.js';
import { openCpu } from './cpu.js';

/** What a search has found. */
export interface Findings {
  /** The best sound fit, and whether it ended because its steps no longer raised the likelihood. */
  readonly winner: (Model & { readonly stalled: boolean }) | undefined;
  /** Why candidates were given up. */
  readonly flaws: Flaw[];
}

/** As a share of a column's mean square, float32 cannot tell a variance below this from 0: it is one unit in the last place. */
const LEAST_VARIANCE = 2 ** -23;
/** Rows for each column. With fewer, predictors may be collinear by chance. */
const ROWS_PER_COLUMN = 4;

function hasTinyVariance({ spec, parameters }: Model): boolean {
  const density = new Density(spec);
  density.load(parameters);
  return density.groups.some(({ loadings, level, residualVariance }, g) => {
    const meanSquare = (j: number): number =>
      loadings.reduce((sum, factor) => sum + factor[j] ** 2, parameters.mean[g][j] ** 2);
    const ofResponse = hasResidual(spec) && residualVariance < LEAST_VARIANCE * (1 + level ** 2);
    return ofResponse || parameters.noise[g].some((noise, j) => noise < LEAST_VARIANCE * meanSquare(j));
  });
}

/** Whether, within the groups, float64 resolves more of these columns than float32 does. A sample of the rows shows that. */
async function areCollinear(columns: number[], { spec, parameters }: Model, view: View): Promise<boolean> {
  const width = widthOf(spec);
  const some = sampleRows(view.data, ROWS_PER_COLUMN * (width + spec.groups), new Random('precision'));
  const mixture = new Density(spec).load(parameters);
  const span = gramSpan(mixture);
  const grams = new Float64Array(spec.groups * width * span);
  const { engine } = openCpu(workingRows(view, REACH.float64, some), mixture, 1);
  try {
    await engine.pass(mixture, createSums(mixture));
    await engine.gram(mixture, grams);
  } finally {
    engine.dispose();
  }
  const pooled = (i: number, j: number): number =>
    parameters.proportion.reduce(
      (sum, _, g) => sum + grams[(g * width + Math.min(i, j)) * span + Math.max(i, j)],
      0,
    );
  const rankAt = (tolerance: number): number => {
    const choleskyFactor = columns.map((i) => Float64Array.from(columns, (j) => pooled(i, j)));
    cholesky(choleskyFactor, tolerance);
    return choleskyFactor.filter((row, at) => row[at] > 0).length;
  };
  return rankAt(FLOAT32_RESOLUTION) < rankAt(COLLINEAR_INDICATORS);
}

/** The sign that it was not, in words, if there is one. */
export async function findShortfall({ winner, flaws }: Findings, view: View): Promise<string | undefined> {
  const has = (flaw: Flaw): boolean => flaws.some(({ reason }) => reason === flaw.reason);
  if (!winner) {
    if (has(SINGULAR)) return "the fits' covariances are singular at its precision";
    return has(BROKEN) ? 'the iterations broke down there' : undefined;
  }
  const { spec } = winner;
  const hasGram = widthOf(spec) <= GRAM_LIMIT;
  if (hasTinyVariance(winner)) return 'a variance is too small for it';
  if (spec.slopes === 'full' && hasGram && (await areCollinear(slopeColumns(spec), winner, view)))
    return 'the predictors are too nearly collinear for it';
  if (winner.stalled) return 'the iterations stalled at the limit of its precision';
  // Ties make some candidates singular in any precision. They may be sound in float64 only if the columns are nearly collinear.
  const mayBeSound =
    has(SINGULAR) && (!hasGram || (await areCollinear(range(spec.covariates), winner, view)));
  return mayBeSound ? "some candidates' covariances are singular at its precision" : undefined;
}

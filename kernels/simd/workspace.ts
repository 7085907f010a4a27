/** The layout of one thread's working memory. The names match `assembly/state.ts`. */
import { BLOCK_ROWS, TILE } from '../constants.js';
import {
  GRAM_LIMIT,
  TAIL_SUMS,
  gramSpan,
  mixtureSizes,
  momentSpan,
  roundUp,
  sumsSizes,
  termSpan,
} from '../engine.js';
import type { Shape } from '../engine.js';

/** The lines of weights that a pass leaves for `product` and `gram`. */
export const savedLines = ({ groups, incomplete }: Shape): number => (incomplete ? 2 : 1) * groups;

/** Lengths in float64 values. Neighbours that the kernels treat as one block stay in order. */
function regionSizes(shape: Shape) {
  const { groups, factors, width } = shape;
  const lines = groups * (factors + 3);
  const ifIncomplete = (length: number): number => (shape.incomplete ? length : 0);
  return {
    ...mixtureSizes(shape),
    ...sumsSizes(shape),
    /** The E-step's coefficients, four output lines to a panel, and each line's constant. */
    panels: (lines + 10) * width,
    offsets: lines,
    /** A block's rows in fours, each column by column. */
    transposed: BLOCK_ROWS * (width + 1),
    rowWeights: TILE,
    rowLabels: TILE,
    scores: groups * factors * TILE,
    crossTerms: groups * TILE,
    predictions: groups * TILE,
    distances: groups * TILE,
    residuals: groups * TILE,
    responsibilities: groups * TILE,
    logJoints: groups * TILE,
    responseDistances: groups * TILE,
    rowTerms: groups * TILE,
    logDensity: TILE,
    residualRatios: ifIncomplete(groups * TILE),
    completedScores: ifIncomplete(groups * factors * TILE),
    /** ν/(ν + d) and ln(1 + d/ν): a line for ν and a line for ζ in each group. */
    ratios: 2 * groups * TILE,
    logTerms: 2 * groups * TILE,
    /** b; and for incomplete rows, z after it. */
    regressionWeights: savedLines(shape) * TILE,
    /** A bit for each pair. */
    considered: (groups * TILE) / 64,
    /** A list of rows, with a byte for each and one to spare. */
    memberRows: TILE / 8 + 2,
    /** Two addresses for each of them: of its gathered values, and of the row. */
    memberAddresses: TILE,
    /** For each group, the bytes at the front of a row whose moments are of x and not of e. */
    rawBytes: groups,
    tailLanes: 2 * TAIL_SUMS,
    /** Each row's y, under a link. */
    responses: TILE,
    /** The weights and the values of one group's rows. */
    coefficients: TILE * (factors + 3),
    gathered: TILE * momentSpan(shape),
    directions: groups * width,
    /** The result of `product` or `gram`. */
    curvature: groups * width * (width <= GRAM_LIMIT ? gramSpan(shape) : 1),
    /** For each row, the dimensions that its distance lacks, and whether it has a response. */
    absences: ifIncomplete(TILE),
    answered: ifIncomplete(TILE),
    /** What each pair's log-density gains from those. */
    responseTerms: ifIncomplete(groups * TILE),
    /** For each group, the sum of `columnTerms`, and the solution for a row that lacks nothing. */
    allTerms: ifIncomplete(groups * termSpan(shape)),
    completeRows: ifIncomplete(groups * (2 * factors * factors + factors + 1)),
    /** Work space for one pair. */
    absentColumns: ifIncomplete(width),
    centred: ifIncomplete(2 * width),
    pairTerms: ifIncomplete(2 * termSpan(shape) + 8),
    pairSums: ifIncomplete(termSpan(shape)),
    pairMatrices: ifIncomplete(3 * factors * factors),
    pairVectors: 5 * factors + 4,
    pairValues: ifIncomplete(6),
    /** A tile that has been read from a file, or widened. The last load of an odd row reaches one value past it. */
    staging: TILE * width + 2,
  };
}

export type Region = keyof ReturnType<typeof regionSizes>;

/** Where each region starts, counted in float64 values from the start of the heap. */
export function layOut(shape: Shape, base: number): Record<Region | 'end', number> {
  const offsets: Record<string, number> = {};
  let offset = base;
  for (const [name, size] of Object.entries(regionSizes(shape))) {
    if (name === 'transposed' || name === 'rowWeights' || name === 'gathered') offset = roundUp(offset, 8);
    offsets[name] = offset;
    offset += size;
  }
  offsets.end = roundUp(offset, 8);
  return offsets;
}

/** What rows that were held out have shown of a model's own probabilities. */
import type { Validation } from './saved/format.js';

/** Beyond this, a quantile is lost in the rounding of the distribution function. */
export const LEAST_TAIL = 1e-12;

/**
 * The α′ for which the model's interval of level 1 − α′ covers 1 − α of new rows. Between the saved pairs ln α′ is linear
 * in ln α, and beyond the last it stays in proportion. So a higher level always gives a wider interval.
 */
export function modelTail(pairs: Validation['intervals'], tail: number): number {
  if (!pairs) return tail;
  const points = [[0, 0], ...pairs.map((pair) => pair.map(Math.log))];
  const next = points.findIndex(([nominal], at) => at > 0 && nominal <= Math.log(tail));
  const [[x0, y0], [x1, y1]] =
    next < 0 ? [points[0], points[pairs.length]] : [points[next - 1], points[next]];
  return Math.max(LEAST_TAIL, Math.exp(y0 + ((y1 - y0) * (Math.log(tail) - x0)) / (x1 - x0)));
}

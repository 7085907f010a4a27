/** Quantiles of a mixture of Poisson distributions. */
import { gammaTail } from './special.js';

export interface PoissonComponent {
  readonly weight: number;
  readonly mean: number;
}

/** No level that a double can hold reaches further from a mean than so many standard deviations and counts. */
const REACH = 40;
/** Beyond 1e12, neighbouring counts are not told apart. */
const RESOLUTION = 1e-12;

const upTo = (components: PoissonComponent[], count: number): number =>
  count < 0 ? 0 : components.reduce((sum, { weight, mean }) => sum + weight * gammaTail(mean, count + 1), 0);

/** P(Y ≤ count) and P(Y ≥ count). */
export const poissonTails = (components: PoissonComponent[], count: number): [number, number] => [
  upTo(components, count),
  Math.max(0, 1 - upTo(components, count - 1)),
];

/** The least count whose distribution function reaches `probability`. The weights add up to 1. */
export function poissonQuantile(components: PoissonComponent[], probability: number): number {
  const ends = (sign: number): number[] =>
    components.map(({ mean }) => mean + sign * REACH * (1 + Math.sqrt(mean)));
  let [low, high] = [Math.max(-1, Math.floor(Math.min(...ends(-1)))), Math.ceil(Math.max(...ends(1)))];
  while (high - low > Math.max(1, RESOLUTION * high)) {
    const middle = Math.floor((low + high) / 2);
    if (upTo(components, middle) >= probability) high = middle;
    else low = middle;
  }
  return high;
}

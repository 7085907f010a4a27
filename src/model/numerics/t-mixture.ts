/** Quantiles of a mixture of t distributions on the line. */
import { distanceTail, logNormaliser } from './special.js';

export interface TComponent {
  readonly weight: number;
  readonly centre: number;
  readonly scale: number;
  /** Infinity for a normal. */
  readonly df: number;
  /** Its own quantile at the probability asked for, in standard units. */
  readonly quantile: number;
}

/** As a share of the probability. Far below what an interval's coverage could show. */
const TOLERANCE = 1e-9;
/** Bisection alone reaches the limit of a double in fewer. */
const MOST_STEPS = 200;

function logDensity(t: number, df: number): number {
  return logNormaliser(df, 1) - (df === Infinity ? t * t : (df + 1) * Math.log1p((t * t) / df)) / 2;
}

/** By Newton's method, kept between the least and the largest of the components' own quantiles. The weights add up to 1. */
export function mixtureQuantile(components: TComponent[], probability: number): number {
  const own = components.map(({ centre, scale, quantile }) => centre + scale * quantile);
  let [low, high] = [Math.min(...own), Math.max(...own)];
  let y = components.reduce((sum, { weight }, g) => sum + weight * own[g], 0);
  for (let step = 0; step < MOST_STEPS && low < high; step++) {
    let [excess, density] = [-probability, 0];
    for (const { weight, centre, scale, df } of components) {
      const t = (y - centre) / scale;
      const beyond = distanceTail(t * t, df, 1) / 2;
      excess += weight * (t < 0 ? beyond : 1 - beyond);
      density += (weight * Math.exp(logDensity(t, df))) / scale;
    }
    if (Math.abs(excess) < TOLERANCE * probability) break;
    if (excess > 0) high = y;
    else low = y;
    const next = y - excess / density;
    y = next > low && next < high ? next : (low + high) / 2;
  }
  return y;
}

/** Standard errors and intervals for a model's components, from the spread of their refits. */
import { distanceQuantile } from './numerics/special.js';
import type { Component } from './saved/format.js';

export interface Interval {
  estimate: number;
  se: number;
  lower: number;
  upper: number;
}

/** Shaped as a `Component` is. */
export interface ComponentIntervals {
  proportion: Interval;
  mean: Interval[];
  intercept: Interval | null;
  slopes: Interval[] | null;
  residualVariance: Interval | null;
}

/** An interval is symmetric on this scale, on which the estimate is nearer normal and has no bounds. */
interface Scale {
  readonly to: (value: number) => number;
  readonly from: (value: number) => number;
}

const PLAIN: Scale = { to: (value) => value, from: (value) => value };
const LOG: Scale = { to: Math.log, from: Math.exp };
const LOGIT: Scale = {
  to: (value) => Math.log(value / (1 - value)),
  from: (value) => 1 / (1 + Math.exp(-value)),
};

/** A running variance, by Welford's method. */
class Spread {
  private count = 0;
  private mean = 0;
  private squares = 0;

  add(value: number): void {
    const step = value - this.mean;
    this.mean += step / ++this.count;
    this.squares += step * (value - this.mean);
  }

  get deviation(): number {
    return Math.sqrt(this.squares / (this.count - 1));
  }
}

class Refitted {
  private readonly plain = new Spread();
  private readonly scaled: Spread | undefined;

  constructor(
    private readonly estimate: number,
    private readonly scale = PLAIN,
  ) {
    this.scaled = scale === PLAIN ? undefined : new Spread();
  }

  add(value: number): void {
    this.plain.add(value);
    this.scaled?.add(this.scale.to(value));
  }

  interval(multiple: number): Interval {
    const { estimate, scale, plain, scaled = plain } = this;
    const [centre, reach] = [scale.to(estimate), multiple * scaled.deviation];
    return {
      estimate,
      se: plain.deviation,
      lower: scale.from(centre - reach),
      upper: scale.from(centre + reach),
    };
  }
}

/** The refits of one component. */
export class ComponentSpread {
  private refits = 0;
  private readonly proportion: Refitted;
  private readonly mean: Refitted[];
  private readonly intercept: Refitted | undefined;
  private readonly slopes: Refitted[] | undefined;
  private readonly residualVariance: Refitted | undefined;

  constructor({ proportion, mean, intercept, slopes, residualVariance }: Component) {
    // The only group's proportion is 1, which has no logit.
    this.proportion = new Refitted(proportion, proportion < 1 ? LOGIT : PLAIN);
    this.mean = mean.map((value) => new Refitted(value));
    this.intercept = intercept === null ? undefined : new Refitted(intercept);
    this.slopes = slopes?.map((value) => new Refitted(value));
    this.residualVariance = residualVariance === null ? undefined : new Refitted(residualVariance, LOG);
  }

  add({ proportion, mean, intercept, slopes, residualVariance }: Component): void {
    this.refits++;
    this.proportion.add(proportion);
    mean.forEach((value, j) => this.mean[j].add(value));
    if (intercept !== null) this.intercept?.add(intercept);
    slopes?.forEach((value, j) => this.slopes?.[j].add(value));
    if (residualVariance !== null) this.residualVariance?.add(residualVariance);
  }

  /** It needs two refits. Student's quantile allows for the standard errors being estimated from so few. */
  intervals(level: number): ComponentIntervals {
    const multiple = Math.sqrt(distanceQuantile(1 - level, this.refits - 1, 1));
    const of = (one: Refitted): Interval => one.interval(multiple);
    return {
      proportion: of(this.proportion),
      mean: this.mean.map(of),
      intercept: this.intercept ? of(this.intercept) : null,
      slopes: this.slopes?.map(of) ?? null,
      residualVariance: this.residualVariance ? of(this.residualVariance) : null,
    };
  }
}

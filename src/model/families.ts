/** The distributions of the response. Every difference between a yes/no response and a count is here, or in the kernels. */
import { randomPoisson } from 'd3-random';
import { LARGEST_LOG_MEAN } from '../../kernels/constants.js';
import type { LinkedRole } from '../../kernels/engine.js';
import type { Random } from './numerics/random.js';
import { gammaln } from './numerics/special.js';
import type { SavedModel } from './saved/format.js';

export const FAMILIES = ['gaussian', 'binomial', 'poisson'] as const;
export type Family = (typeof FAMILIES)[number];

/** A generalised linear model with its canonical link, whose linear predictor is η. */
export interface Link {
  readonly mean: (eta: number) => number;
  /** The η of a mean. It is finite even for all zeros or all ones. */
  readonly of: (mean: number) => number;
  readonly variance: (mean: number) => number;
  /** −ln f, less its least value for this y: half the unit deviance. */
  readonly loss: (y: number, eta: number) => number;
  /** ln f at the mean y, which the engines leave out. */
  readonly saturated: (y: number) => number;
  readonly draw: (mean: number, random: Random) => number;
  /** What the regression, its mean and e^β are called. */
  readonly words: Record<'regression' | 'mean' | 'ratio', string>;
}

/** A mean is taken to be at least this far from its limits. */
const MARGIN = 0.01;

const timesLog = (y: number): number => (y > 0 ? y * Math.log(y) : 0);
const rate = (eta: number): number => Math.exp(Math.min(eta, LARGEST_LOG_MEAN));

const LINKS: Record<LinkedRole, Link> = {
  binomial: {
    mean: (eta) => 1 / (1 + Math.exp(-eta)),
    of: (mean) => Math.log(Math.max(MARGIN, mean) / Math.max(MARGIN, 1 - mean)),
    variance: (mean) => mean * (1 - mean),
    loss: (y, eta) => Math.max(eta, 0) - y * eta + Math.log1p(Math.exp(-Math.abs(eta))),
    saturated: () => 0,
    draw: (mean, random) => Number(random.uniform() < mean),
    words: { regression: 'logistic', mean: 'probability', ratio: 'odds ratio' },
  },
  poisson: {
    mean: rate,
    of: (mean) => Math.log(Math.max(MARGIN, mean)),
    variance: (mean) => mean,
    loss: (y, eta) => timesLog(y) - y * eta - y + rate(eta),
    saturated: (y) => timesLog(y) - y - gammaln(y + 1),
    draw: (mean, random) => randomPoisson.source(() => random.uniform())(mean)(),
    words: { regression: 'log-linear', mean: 'expected count', ratio: 'rate ratio' },
  },
};

/** Undefined for a Gaussian response, and for none. */
export const linkOf = ({ family }: { readonly family?: Family | undefined }): Link | undefined =>
  family === undefined || family === 'gaussian' ? undefined : LINKS[family];

/** The response's mean where the regression has this value. */
export const meanOf = (model: Parameters<typeof linkOf>[0]): ((value: number) => number) =>
  linkOf(model)?.mean ?? Number;

/**
 * Where a regression separates the responses, its likelihood rises for as long as its slopes do. They are held once the fitted
 * variances of the rows concerned add up to less than this. One row on the wrong side would add five times as much.
 */
export const SEPARATED = 0.05;

type Leveled = Pick<SavedModel, 'responseLevels'>;

/** A yes/no response as the library returns it: two numbers as they were recorded, and two words as 0 and 1. */
export function numberFor({ responseLevels }: Leveled, value: number): number {
  const label = responseLevels?.[value];
  return typeof label === 'number' ? label : value;
}

/** Those words. */
export const wordsOf = ({ responseLevels }: Leveled): { responseLevels?: string[] } =>
  typeof responseLevels?.[0] === 'string' ? { responseLevels: responseLevels.map(String) } : {};

/** e^β, which stays finite even where a predictor's unit is tiny. */
export const ratioOf = (slope: number): number => Math.min(Number.MAX_VALUE, Math.exp(slope));

/** The transforms of a column: each with its inverse, its slope and its domain. */
import type { Batch, SavedModel, Transform } from './saved/format.js';
import { columnsFor, exposureOf } from './variables.js';

export const TRANSFORMS = ['log', 'log1p', 'sqrt', 'asinh'] as const;

export type TransformChoice = Transform | 'auto' | 'none';

export interface Transforms {
  /** For the covariates that are not named. */
  readonly rest: TransformChoice | undefined;
  readonly named: Map<string, TransformChoice>;
}

export interface Curve {
  readonly forward: (x: number) => number;
  readonly inverse: (t: number) => number;
  /** ln T′(x), a value's share of the log-Jacobian. */
  readonly logSlope: (x: number) => number;
  /** Whether x is outside the domain. A missing cell is not. */
  readonly excludes: (x: number) => boolean;
  /** Ends the sentence "… takes only". */
  readonly domain: string;
}

export function curveOf({ kind, scale = 1 }: Transform): Curve {
  const curves: Record<Transform['kind'], Curve> = {
    log: {
      forward: Math.log,
      inverse: Math.exp,
      logSlope: (x) => -Math.log(x),
      excludes: (x) => x <= 0,
      domain: 'values above 0',
    },
    log1p: {
      forward: Math.log1p,
      inverse: Math.expm1,
      logSlope: (x) => -Math.log1p(x),
      excludes: (x) => x <= -1,
      domain: 'values above −1',
    },
    sqrt: {
      forward: Math.sqrt,
      inverse: (t) => Math.max(0, t) ** 2,
      // The slope at 0 is infinite, so a zero gets the mean slope up to the least positive value.
      logSlope: (x) => -Math.log(x === 0 ? scale : 4 * x) / 2,
      excludes: (x) => x < 0,
      domain: 'values from 0',
    },
    asinh: {
      forward: (x) => Math.asinh(x / scale),
      inverse: (t) => scale * Math.sinh(t),
      logSlope: (x) => -Math.log(Math.hypot(x, scale)),
      excludes: () => false,
      domain: 'finite values',
    },
  };
  return curves[kind];
}

/** As the option spells it. */
export const spell = ({ kind, scale = 1 }: Transform): string =>
  kind === 'asinh' && scale !== 1 ? `asinh:${scale}` : kind;

type Scaled = Pick<SavedModel, 'preprocessing' | 'predictors'>;

export function transformOf({ preprocessing }: Scaled, name: string | null): Transform | undefined {
  const all = preprocessing?.transform ?? {};
  return name !== null && Object.hasOwn(all, name) ? all[name] : undefined;
}

/** A model has its exposure as a logarithm. */
export function curveFor(model: Scaled, name: string | null): Curve | undefined {
  const transform = name === exposureOf(model) ? ({ kind: 'log' } as const) : transformOf(model, name);
  return transform && curveOf(transform);
}

/** The numeric columns that a model reads: its own, and then those that only count towards a row's size. */
export const inputsOf = (model: SavedModel): string[] => [
  ...new Set([...columnsFor(model).numeric, ...(model.preprocessing?.normalize?.columns ?? [])]),
];

export const batchesOf = ({ preprocessing }: Scaled): string[] =>
  preprocessing?.adjust?.batches.map(({ name }) => name) ?? [];

export const shiftsNothing = ({ shifts }: Batch): boolean =>
  shifts.every((shift) => shift.every((value) => value === 0));

/**
 * The constant matrices that turn the t density's special functions, and the equation for ν, into matrix products.
 * TensorFlow.js has no lgamma or digamma, and in float32 a difference of two of them would cancel. With a = ν/2 and h = k/2,
 * Gauss's integrals give each difference whole, as ∫ e^(−at) f(t) dt:
 *
 *     ln Γ(a + h) − ln Γ(a) − h ln a       f = (h − (1 − e^(−ht))/(1 − e^(−t)))/t
 *     ψ(a + h) − ψ(a) − h/a                f = (1 − e^(−ht))/(1 − e^(−t)) − h
 *     ln a − ψ(a)                          f = 1/(1 − e^(−t)) − 1/t
 *
 * The trapezoid rule in ln t makes each a product of exp(−a t) at fixed nodes t with fixed weights.
 */
import * as tf from '@tensorflow/tfjs';
import { DF_TRUST, LEAST_DF, MOST_DF, POWERS } from '../../constants.js';
import { TAIL_SUMS } from '../../engine.js';
import type { RunModel } from '../../runs.js';

/** The rule's error is about exp(−π²/step) = 3e-9. The nodes run from 1e-8 to 58, where e^(−at) is 1e-12 for ν = 1. */
const NODES = { first: 1e-8, step: 0.5, count: 46 };

/**
 * The equation is evaluated at ν' = ρν, for ratios ρ that are evenly spaced in ln ρ up to `widest`. Between two of them
 * a straight line finds the root to about 1e-4. The paper's equation holds for any ν', and the likelihood's series only nearby.
 */
const GRIDS = {
  fast: { widest: DF_TRUST, intervals: 64 },
  aecm: { widest: MOST_DF / LEAST_DF, intervals: 512 },
};

export interface DfTables {
  /** [1, 1, nodes] −t/2, and the weights that give the normaliser. */
  readonly exponents: tf.Tensor;
  readonly normaliser: tf.Tensor;
  /** [1, nodes, ratios] and twice [1, TAIL_SUMS, ratios]: the equation is linear in exp(−a t), the mean tail sums, and those over ν. */
  readonly ofNodes: tf.Tensor;
  readonly ofTails: tf.Tensor;
  readonly ofTailsOverDf: tf.Tensor;
  /** [1, ratios, intervals] Each gives a function's values at the intervals' left ends, or its falls across them. */
  readonly leftEnds: tf.Tensor;
  readonly falls: tf.Tensor;
  /** [1, 1, intervals] An interval's length in ln ρ. */
  readonly lengths: tf.Tensor;
  /** The least ρ. */
  readonly firstRatio: number;
}

const nodeAt = (node: number): number => NODES.first * Math.exp(node * NODES.step);

const digammaGap = (t: number, h: number): number => Math.expm1(-h * t) / Math.expm1(-t) - h;
const logGap = (t: number): number => -1 / Math.expm1(-t) - 1 / t;

/** The weight of a node t in ∫ e^(−aρt) f(t) dt. */
const weightOf = (f: (t: number) => number, t: number, rho: number): number =>
  (NODES.step * t * f(t / rho)) / rho;

/**
 * What the tail sum number `at` adds to Σ z ln(1 + d/ν'), and to ν times its derivative in ν'. With γ = (ρ − 1)/(ρ + 1)
 * and x = (ν − d)/(ν + d), ln(1 + d/ν') = ln(1 + d/ν) + ln((1 + ρ)/2ρ) + ln(1 + γx), whose last term is a power series in x.
 */
function seriesTerm(at: number, rho: number): Record<'level' | 'change', number> {
  if (at === 0) return { level: Math.log((1 + rho) / (2 * rho)), change: 1 / (1 + rho) - 1 / rho };
  const power = at - 1;
  if (power === 0 || power > POWERS) return { level: Number(power === 0), change: 0 };
  const gamma = (rho - 1) / (rho + 1);
  const term = (-gamma) ** (power - 1);
  return { level: (term * gamma) / power, change: (2 * term) / (1 + rho) ** 2 };
}

type Table = Readonly<{ rows: number; columns: number; values: Float32Array }>;
type Tables = Record<Exclude<keyof DfTables, 'firstRatio'>, Table>;

function table(rows: number, columns: number, value: (row: number, column: number) => number): Table {
  const values = new Float32Array(rows * columns).map((_, at) =>
    value(Math.floor(at / columns), at % columns),
  );
  return { rows, columns, values };
}

function computeTables(dimension: number, algorithm: RunModel['algorithm']): Tables {
  const { widest, intervals } = GRIDS[algorithm];
  const length = (2 * Math.log(widest)) / intervals;
  const ratioAt = (at: number): number => Math.exp((at - intervals / 2) * length);
  const gap = (t: number): number => digammaGap(t, dimension / 2);
  // The paper's equation is the likelihood's derivative at the present ν, plus the change in ln a − ψ(a).
  const ofNode = (t: number, rho: number): number =>
    algorithm === 'fast'
      ? weightOf(gap, t, rho)
      : weightOf(gap, t, 1) + weightOf(logGap, t, rho) - weightOf(logGap, t, 1);
  const seriesRatio = (at: number): number => (algorithm === 'fast' ? ratioAt(at) : 1);
  // The likelihood's derivative falls off as 1/ν'², so times ρ² it is nearly straight. The paper's equation is
  // nearly c + 1/ρ, which times √ρ has no curvature in ln ρ at its root.
  const scaleAt = (at: number): number => ratioAt(at) ** (algorithm === 'fast' ? 2 : 0.5);
  return {
    exponents: table(1, NODES.count, (_, node) => -nodeAt(node) / 2),
    normaliser: table(1, NODES.count, (_, node) => weightOf((t) => -gap(t) / t, nodeAt(node), 1)),
    ofNodes: table(NODES.count, intervals + 1, (node, at) => ofNode(nodeAt(node), ratioAt(at))),
    ofTails: table(TAIL_SUMS, intervals + 1, (sum, at) => {
      const { level, change } = seriesTerm(sum, seriesRatio(at));
      return -level - seriesRatio(at) * change;
    }),
    ofTailsOverDf: table(
      TAIL_SUMS,
      intervals + 1,
      (sum, at) => -dimension * seriesTerm(sum, seriesRatio(at)).change,
    ),
    leftEnds: table(intervals + 1, intervals, (at, interval) => scaleAt(at) * Number(at === interval)),
    falls: table(
      intervals + 1,
      intervals,
      (at, interval) => scaleAt(at) * (Number(at === interval) - Number(at === interval + 1)),
    ),
    lengths: table(1, intervals, () => length),
  };
}

/** Those of the latest fit, which has two dimensions and two algorithms at most. */
const recent = new Map<string, Tables>();
const MOST_RECENT = 4;

export function dfTablesOf(dimension: number, algorithm: RunModel['algorithm']): DfTables {
  const key = `${algorithm} ${dimension}`;
  const tables = recent.get(key) ?? computeTables(dimension, algorithm);
  if (!recent.has(key) && recent.size === MOST_RECENT) recent.clear();
  recent.set(key, tables);
  const tensors = Object.entries(tables).map(([name, { rows, columns, values }]) => [
    name,
    tf.tensor(values, [1, rows, columns]),
  ]);
  return {
    ...(Object.fromEntries(tensors) as Record<keyof Tables, tf.Tensor>),
    firstRatio: 1 / GRIDS[algorithm].widest,
  };
}

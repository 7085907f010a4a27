/**
 * Anderson acceleration, once for each stretch of iterations. An update takes θ to g, with the move f = g − θ. With
 * ΔF and ΔG the changes in f and g from each remembered update to the next, one in each row, it jumps from the last g by
 *
 *     −γ'ΔG,        where γ = (ΔF ΔF')⁻¹ ΔF f'.
 *
 * That is where a linear map would stop moving. A positive parameter's changes are relative, so a jump keeps it positive.
 */
import * as tf from '@tensorflow/tfjs';
import { concatenate } from '../small.js';
import { clip, ratio, solve, timesTranspose, transposeTimes } from './algebra.js';
import { constrainVariances, levelSharesOf, placeMeans, sharesOf } from './constraints.js';
import { tabulate } from './models.js';
import type { Models } from './models.js';
import { present } from './statistics.js';
import type { Parameters } from './statistics.js';
import { boundDf } from './tails.js';

const POSITIVE: (keyof Parameters)[] = [
  'proportion',
  'df',
  'responseDf',
  'residualVariance',
  'noise',
  'levels',
];

/** No positive parameter changes by more than e to this power in one jump. */
const LONGEST_LOG_STEP = 2;

/** An update: the parameters before it and after it. */
export type Update = readonly [Parameters, Parameters];

/** For each parameter, [runs, 2m + 1, ·]: the m rows of ΔF, the last f, and the m rows of ΔG. */
function changesIn(updates: Update[], models: Models): { name: keyof Parameters; rows: tf.Tensor }[] {
  const { runs } = models.sizes;
  const m = updates.length - 1;
  const points = [...new Set(updates.flat())];
  // Each of the moves f, and then each row of ΔG, is a difference of two points.
  const pairs = [...updates, ...updates.slice(1).map(([, image], at): Update => [updates[at][1], image])];
  const combine = (ofFirst: number, ofSecond: number): tf.Tensor =>
    tabulate(
      [1, pairs.length, points.length],
      (_, row, at) =>
        ofFirst * Number(points[at] === pairs[row][0]) + ofSecond * Number(points[at] === pairs[row][1]),
    );
  const [toDifferences, toMidpoints] = [combine(-1, 1), combine(0.5, 0.5)];
  const toRows = tabulate([1, 2 * m + 1, 2 * m + 1], (_, row, at) =>
    row < m ? Number(at === row + 1) - Number(at === row) : Number(at === row),
  );
  // A padding group's parameters are arbitrary, and have no say.
  const isReal = tf.sub(1, models.isPadding);
  return (Object.keys(points[0]) as (keyof Parameters)[]).map((name) => {
    const values = points.map((point) => present(point[name]));
    const history = concatenate(values, [runs, points.length, values[0].size / runs]);
    const differences = tf.matMul(toDifferences, history);
    // A difference over its midpoint is nearly that of the logarithms, and keeps its digits on a GPU.
    const changes = POSITIVE.includes(name)
      ? ratio(differences, tf.matMul(toMidpoints, history))
      : differences;
    const mask = tf.reshape(tf.mul(isReal, tf.ones([1, ...values[0].shape.slice(1)])), [runs, 1, -1]);
    return { name, rows: tf.matMul(toRows, tf.mul(changes, mask)) };
  });
}

/** `reach` [runs, 1, 1] is the longest jump that each run may make. It also gives the lengths [runs, 1, 1] of the jumps. */
export function extrapolate(
  updates: Update[],
  reach: tf.Tensor,
  models: Models,
): { next: Parameters; length: tf.Tensor } {
  const m = updates.length - 1;
  const [, last] = updates[m];
  const changes = changesIn(updates, models);
  const rowsFrom = (first: number, count: number): tf.Tensor =>
    tabulate([1, count, 2 * m + 1], (_, row, at) => Number(at === first + row));
  const [ofMoveChanges, ofMove, ofImageChanges] = [rowsFrom(0, m), rowsFrom(m, 1), rowsFrom(m + 1, m)];

  // Every vector here is a combination of the rows, so all inner products follow from those of the rows.
  const products = changes
    .map(({ rows }) => timesTranspose(rows, rows))
    .reduce((sum, one) => tf.add(sum, one));
  const inner = (a: tf.Tensor, b: tf.Tensor): tf.Tensor => timesTranspose(tf.matMul(a, products), b);
  const gamma = solve(inner(ofMoveChanges, ofMoveChanges), inner(ofMoveChanges, ofMove));
  const whole = tf.neg(transposeTimes(gamma, ofImageChanges));
  const wholeLength = tf.sqrt(tf.relu(inner(whole, whole)));
  const length = tf.minimum(wholeLength, reach);
  // If the extrapolated point lies behind the last move, it is a saddle that the iteration is leaving, so the jump is
  // reversed.
  const ahead = tf.sign(inner(tf.add(whole, ofMove), ofMove));
  const jump = tf.mul(whole, tf.mul(ahead, ratio(length, wholeLength)));

  const next = { ...last };
  for (const { name, rows } of changes) {
    const values = present(last[name]);
    const change = tf.reshape(tf.matMul(jump, rows), values.shape);
    next[name] = POSITIVE.includes(name)
      ? tf.mul(values, tf.exp(clip(change, -LONGEST_LOG_STEP, LONGEST_LOG_STEP)))
      : tf.add(values, change);
  }
  next.proportion = sharesOf(next.proportion, models);
  if (next.levels) next.levels = levelSharesOf(next.levels, models);
  const constrained = {
    ...constrainVariances(next, next.proportion, models),
    ...boundDf(next, last, models),
  };
  return { next: { ...next, ...constrained, mean: placeMeans(next, models) }, length };
}

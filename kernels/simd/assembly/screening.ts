// Which pairs of a row and a group a pass evaluates: a set of rows for each group.
import { firstRows, rowsAbove } from './members';
import { LINE, considered, groups, logDensity, logJoints, rowLabels, rowWeights } from './state';

@inline
export function consideredFor(g: usize): v128 {
  return v128.load(considered + (g << 4));
}

@inline
function consider(g: usize, rows: v128): void {
  v128.store(considered + (g << 4), rows);
}

@inline
export function isConsidered(g: usize, i: usize): bool {
  return ((load<u8>(considered + (g << 4) + (i >> 3)) >> <u8>(i & 7)) & 1) != 0;
}

/** The rows that count at all. */
export function weightedRows(count: usize): v128 {
  return v128.and(rowsAbove(rowWeights, 0), firstRows(count));
}

/** Considers each pair of those rows that a label does not rule out. */
@inline
export function considerAllowed(weighted: v128): void {
  let fromGroup = v128.and(weighted, rowsAbove(rowLabels, -1));
  const unlabelled = v128.andnot(weighted, fromGroup);
  for (let g: usize = 0; g < groups; g++) {
    const later = v128.any_true(fromGroup) ? v128.and(weighted, rowsAbove(rowLabels, <f64>g)) : fromGroup;
    consider(g, v128.or(unlabelled, v128.andnot(fromGroup, later)));
    fromGroup = later;
  }
}

export function countConsidered(): usize {
  let pairs: usize = 0;
  for (let word: usize = 0; word < 2 * groups; word++) pairs += <usize>popcnt(load<u64>(considered + (word << 3)));
  return pairs;
}

/** Considers those of the `weighted` rows whose log-responsibility in group g is above `least`. */
@inline
export function considerNear(g: usize, weighted: v128, least: f64): void {
  for (let i: usize = 0, line = logJoints + g * LINE; i < LINE; i += 16) v128.store(line + i, f64x2.sub(v128.load(line + i), v128.load(logDensity + i)));
  consider(g, v128.and(weighted, rowsAbove(logJoints + g * LINE, least)));
}

// Sets of a tile's rows, as a bit for each, and as lists. A loop over a list has no branch that the processor must guess for each row.
import { memberRows, width } from './state';

/** The list's entry number `index`. */
@inline
export function member(index: usize): usize {
  return <usize>load<u8>(memberRows + index);
}

/** A line's values at two rows, which are given in bytes. */
@inline
export function lanesOf(line: usize, first: usize, second: usize): v128 {
  return v128.load64_lane(line + second, v128.load64_zero(line + first), 1);
}

@inline
export function storeLanes(line: usize, first: usize, second: usize, values: v128): void {
  v128.store64_lane(line + second, values, 1);
  v128.store64_lane(line + first, values, 0);
}

@inline
function wordAbove(line: usize, least: v128): i64 {
  let bits: i64 = 0;
  for (let i: usize = 0; i < 64; i += 4, line += 32) {
    const four = i32x4.shuffle(f64x2.gt(v128.load(line), least), f64x2.gt(v128.load(line, 16), least), 0, 2, 4, 6);
    bits |= (<i64>i32x4.bitmask(four)) << (<i64>i);
  }
  return bits;
}

/** The set of rows at which a line is above `least`. */
export function rowsAbove(line: usize, least: f64): v128 {
  return i64x2(wordAbove(line, f64x2.splat(least)), wordAbove(line + 512, f64x2.splat(least)));
}

/** The set of rows 0 … count − 1. */
export function firstRows(count: usize): v128 {
  const part = (i64(1) << i64(count & 63)) - 1;
  return i64x2(count < 64 ? part : -1, count < 64 ? 0 : count < 128 ? part : -1);
}

/** Lists a set of rows, and returns their number. The last is listed twice, for loops that take two at a time. */
@inline
export function listRows(rows: v128): usize {
  let end = memberRows;
  for (let bits = i64x2.extract_lane(rows, 0); bits != 0; bits &= bits - 1) store<u8>(end++, <u8>ctz(bits));
  for (let bits = i64x2.extract_lane(rows, 1); bits != 0; bits &= bits - 1) store<u8>(end++, <u8>(64 + ctz(bits)));
  store<u8>(end, load<u8>(end - 1));
  return end - memberRows;
}

const CACHE_LINE: usize = 64;

/** Reads through a tile in order, which brings it into the cache much sooner than a list's jumps would. */
export function prefetch(tile: usize, count: usize): void {
  let bits: u8 = 0;
  for (let address = tile, end = tile + ((count * width) << 3); address < end; address += CACHE_LINE) bits |= load<u8>(address);
  // The loaded bits are stored, because the compiler would drop loads whose values are never used.
  store<u8>(memberRows, bits);
}

/** A line's values at two rows, which are given in bytes. Unless they are `listed`, the second follows the first. */
@inline
export function readLanes(listed: bool, line: usize, first: usize, second: usize): v128 {
  return listed ? lanesOf(line, first, second) : v128.load(line + first);
}

@inline
export function writeLanes(listed: bool, line: usize, first: usize, second: usize, values: v128): void {
  if (listed) storeLanes(line, first, second, values);
  else v128.store(line + first, values);
}

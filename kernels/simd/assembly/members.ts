// Lists of a tile's rows. A loop over a list has no branch that the processor must guess for each row.
import { memberRows, width } from './state';
import { at } from './vector';

/** The list's entry number `index`. */
@inline
export function member(index: usize): usize {
  return <usize>load<u8>(memberRows + index);
}

/** Adds row i to a list of `length` if it `belongs`, and returns the new length. */
@inline
export function enlist(length: usize, i: usize, belongs: bool): usize {
  store<u8>(memberRows + length, <u8>i);
  return length + <usize>belongs;
}

/** Lists the rows at which two lines have a product other than 0, and returns their number. */
export function listMembers(line: usize, weights: usize, count: usize): usize {
  let length: usize = 0;
  for (let i: usize = 0; i < count; i++) length = enlist(length, i, at(line, i) * at(weights, i) != 0);
  return length;
}

const CACHE_LINE: usize = 64;

/** Reads through a tile in order, which brings it into the cache much sooner than a list's jumps would. */
export function prefetch(tile: usize, count: usize): void {
  let bits: u8 = 0;
  for (let address = tile, end = tile + ((count * width) << 3); address < end; address += CACHE_LINE) bits |= load<u8>(address);
  // The compiler would drop loads whose values go nowhere.
  store<u8>(memberRows, bits);
}

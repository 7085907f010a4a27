/**
 * Reads a plain decimal number straight from bytes, rounded exactly as `Number` would. Making a
 * string of every cell first, as CSV parsers do, takes several times as long.
 */

const POWERS = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
const [PLUS, MINUS, ZERO, LOWER_E] = [43, 45, 48, 101];
const INTEGER_DIGITS = 9;
/** Splits a double into two halves whose products are exact (Dekker). */
const SPLITTER = 2 ** 27 + 1;

/** What rounding took from a · b. */
function productError(a: number, b: number): number {
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  return aHigh * bHigh - a * b + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/** (head · scale + tail)/divisor in twice the precision; NaN if it lies too near a tie to be sure. */
function divideLong(head: number, scale: number, tail: number, divisor: number): number {
  const product = head * scale;
  const quotient = product / divisor;
  const remainder =
    product - quotient * divisor - productError(quotient, divisor) + (productError(head, scale) + tail);
  const correction = remainder / divisor;
  const margin = quotient * 2 ** -90;
  return quotient + (correction + margin) === quotient + (correction - margin) ? quotient + correction : NaN;
}

/** Any such number. */
function readLong(bytes: Uint8Array, start: number, point: number, out: Float64Array, at: number): number {
  let position = start;
  const negative = bytes[position] === MINUS;
  if (negative || bytes[position] === PLUS) position++;
  const first = position;
  let head = 0;
  let digit: number;
  for (; (digit = bytes[position] - ZERO) >>> 0 <= 9; position++) head = head * 10 + digit;
  if (head >= 2 ** 53) return -1;
  let exponent = 0;
  let tail = 0;
  let tailDigits = 0;
  if (bytes[position] === point) {
    const fraction = ++position;
    for (; head < 1e14 && (digit = bytes[position] - ZERO) >>> 0 <= 9; position++) head = head * 10 + digit;
    for (; (digit = bytes[position] - ZERO) >>> 0 <= 9; position++, tailDigits++) tail = tail * 10 + digit;
    exponent = fraction - position;
    if (position === first + 1 || tailDigits > 5) return -1;
  } else if (position === first) return -1;
  if ((bytes[position] | 32) === LOWER_E) {
    const sign = bytes[++position] === MINUS ? -1 : 1;
    if (sign < 0 || bytes[position] === PLUS) position++;
    const digits = position;
    let written = 0;
    for (; (bytes[position] - ZERO) >>> 0 <= 9; position++) written = written * 10 + bytes[position] - ZERO;
    if (position === digits) return -1;
    exponent += sign * written;
  }
  if (exponent < -22 || exponent > (tailDigits > 0 ? 0 : 22)) return -1;
  const value =
    tailDigits > 0
      ? divideLong(head, POWERS[tailDigits], tail, POWERS[-exponent])
      : exponent < 0
        ? head / POWERS[-exponent]
        : head * POWERS[exponent];
  if (Number.isNaN(value)) return -1;
  out[at] = negative ? -value : value;
  return position;
}

/** A file's numbers are mostly alike, so the one after a long number is not first tried as a short one. It changes no result. */
let wasLong = false;

/**
 * Writes the number at `start` to out[at], and returns where it ends; or −1 if it needs the general
 * reader. `bytes` must end with a line break.
 */
export function readDecimal(
  bytes: Uint8Array,
  start: number,
  point: number,
  out: Float64Array,
  at: number,
): number {
  if (wasLong) {
    const end = readLong(bytes, start, point, out, at);
    wasLong = end - start > INTEGER_DIGITS + 2;
    return end;
  }
  // Most have few digits, which a 32-bit integer takes sooner. The sign takes no branch, since a processor could not guess it.
  const negative = Number(bytes[start] === MINUS);
  let position = start + negative;
  let whole = 0;
  let digit: number;
  for (; (digit = bytes[position] - ZERO) >>> 0 <= 9; position++) whole = (Math.imul(whole, 10) + digit) | 0;
  let digits = position - start - negative;
  let decimals = 0;
  if (bytes[position] === point) {
    const fraction = ++position;
    for (; (digit = bytes[position] - ZERO) >>> 0 <= 9; position++)
      whole = (Math.imul(whole, 10) + digit) | 0;
    digits += decimals = position - fraction;
  }
  if (digits === 0 || digits > INTEGER_DIGITS || (bytes[position] | 32) === LOWER_E) {
    wasLong = digits > INTEGER_DIGITS;
    return readLong(bytes, start, point, out, at);
  }
  out[at] = (whole / POWERS[decimals]) * (1 - 2 * negative);
  return position;
}

/** Arrays of numbers as files store them. */
import { getFloat16 } from '@petamoriken/float16';

/** By NumPy's names: the kind, and the bytes. */
const ARRAYS = {
  f8: Float64Array,
  f4: Float32Array,
  f2: Uint16Array,
  i8: BigInt64Array,
  u8: BigUint64Array,
  i4: Int32Array,
  u4: Uint32Array,
  i2: Int16Array,
  u2: Uint16Array,
  i1: Int8Array,
  u1: Uint8Array,
  b1: Uint8Array,
};
export type NumberType = keyof typeof ARRAYS;
export const isNumberType = (type: string): type is NumberType => Object.hasOwn(ARRAYS, type);

let halves: Float32Array | undefined;

function allHalves(): Float32Array {
  const view = new DataView(new Uint16Array(2 ** 16).map((_, bits) => bits).buffer);
  return new Float32Array(2 ** 16).map((_, bits) => getFloat16(view, 2 * bits, true));
}

/** Any typed array, as numbers. */
export function asNumbers(values: ArrayLike<number> | BigInt64Array | BigUint64Array): ArrayLike<number> {
  if (!(values instanceof BigInt64Array || values instanceof BigUint64Array)) return values;
  const [low, high] = [Uint32Array, values instanceof BigInt64Array ? Int32Array : Uint32Array].map(
    (Type) => new Type(values.buffer as ArrayBuffer, values.byteOffset, 2 * values.length),
  );
  const numbers = new Float64Array(values.length);
  for (let k = 0; k < numbers.length; k++) numbers[k] = low[2 * k] + 2 ** 32 * high[2 * k + 1];
  return numbers;
}

/** WebAssembly needs a little-endian machine, so this is one. */
export function decodeNumbers(bytes: Uint8Array, type: NumberType, isBigEndian = false): ArrayLike<number> {
  const size = ARRAYS[type].BYTES_PER_ELEMENT;
  const own = isBigEndian || bytes.byteOffset % size > 0 ? new Uint8Array(bytes) : bytes;
  for (let at = 0; isBigEndian && at < own.length; at += size) own.subarray(at, at + size).reverse();
  const values = asNumbers(
    new ARRAYS[type](own.buffer as ArrayBuffer, own.byteOffset, Math.floor(own.length / size)),
  );
  if (type !== 'f2') return values;
  const [table, numbers] = [(halves ??= allHalves()), new Float32Array(values.length)];
  for (let k = 0; k < numbers.length; k++) numbers[k] = table[values[k]];
  return numbers;
}

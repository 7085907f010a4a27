// Arithmetic on two float64 lanes.

/** a·b + c, fused in the relaxed build. */
@inline
export function madd(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f64x2.relaxed_madd(a, b, c);
  return f64x2.add(f64x2.mul(a, b), c);
}

/** c − a·b */
@inline
export function msub(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f64x2.relaxed_nmadd(a, b, c);
  return f64x2.sub(c, f64x2.mul(a, b));
}

@inline
export function total(a: v128): f64 {
  return f64x2.extract_lane(a, 0) + f64x2.extract_lane(a, 1);
}

@inline
export function addTo(address: usize, value: v128): void {
  v128.store(address, f64x2.add(v128.load(address), value));
}

/** Two neighbouring terms of a polynomial: low + high·x. */
@inline
function linear(x: v128, low: f64, high: f64): v128 {
  return madd(x, f64x2(high, high), f64x2(low, low));
}

/** ln x for positive x: x = 2^k m with m in [√½, √2), and ln m = 2 atanh((m − 1)/(m + 1)). */
@inline
export function log(x: v128): v128 {
  const one = f64x2(1, 1);
  const rootHalf = f64x2(Math.SQRT1_2, Math.SQRT1_2);
  const biased = i64x2.shr_u(i64x2.add(x, i64x2.sub(one, rootHalf)), 52);
  const m = i64x2.add(i64x2.sub(x, i64x2.shl(biased, 52)), one);
  const twoTo52 = f64x2(4503599627370496, 4503599627370496);
  const k = f64x2.sub(f64x2.sub(v128.or(biased, twoTo52), twoTo52), f64x2(1023, 1023));
  const t = f64x2.div(f64x2.sub(m, one), f64x2.add(m, one));
  const t2 = f64x2.mul(t, t);
  const t4 = f64x2.mul(t2, t2);
  let series = linear(t2, 2.0 / 17, 2.0 / 19);
  series = madd(series, t4, linear(t2, 2.0 / 13, 2.0 / 15));
  series = madd(series, t4, linear(t2, 2.0 / 9, 2.0 / 11));
  series = madd(series, t4, linear(t2, 2.0 / 5, 2.0 / 7));
  series = madd(series, t4, linear(t2, 2.0, 2.0 / 3));
  return madd(k, f64x2(Math.LN2, Math.LN2), f64x2.mul(t, series));
}

/** eˣ for x in [−700, 700]: x = k ln 2 + t, and eᵗ by its Taylor series. */
@inline
export function exp(x: v128): v128 {
  const rounder = f64x2(6755399441055744, 6755399441055744);
  const shifted = madd(x, f64x2(Math.LOG2E, Math.LOG2E), rounder);
  const t = msub(f64x2.sub(shifted, rounder), f64x2(Math.LN2, Math.LN2), x);
  const t2 = f64x2.mul(t, t);
  let series = linear(t, 1.0 / 479001600, 1.0 / 6227020800);
  series = madd(series, t2, linear(t, 1.0 / 3628800, 1.0 / 39916800));
  series = madd(series, t2, linear(t, 1.0 / 40320, 1.0 / 362880));
  series = madd(series, t2, linear(t, 1.0 / 720, 1.0 / 5040));
  series = madd(series, t2, linear(t, 1.0 / 24, 1.0 / 120));
  series = madd(series, t2, linear(t, 1.0 / 2, 1.0 / 6));
  series = madd(series, t2, linear(t, 1.0, 1.0));
  return i64x2.add(series, i64x2.shl(shifted, 52));
}

/** Entry `index` of an array of float64. */
@inline
export function at(array: usize, index: usize): f64 {
  return load<f64>(array + (index << 3));
}

@inline
export function dot(a: usize, b: usize, length: usize): f64 {
  const bytes = length << 3;
  let low = f64x2(0, 0),
    high = low;
  let j: usize = 0;
  for (; j + 32 <= bytes; j += 32) {
    low = madd(v128.load(a + j), v128.load(b + j), low);
    high = madd(v128.load(a + j, 16), v128.load(b + j, 16), high);
  }
  let sum = total(f64x2.add(low, high));
  for (; j < bytes; j += 8) sum += load<f64>(a + j) * load<f64>(b + j);
  return sum;
}

/** target += scale · source */
@inline
export function addScaled(target: usize, scale: f64, source: usize, length: usize): void {
  const bytes = length << 3;
  const scales = f64x2.splat(scale);
  let j: usize = 0;
  for (; j + 16 <= bytes; j += 16) v128.store(target + j, madd(scales, v128.load(source + j), v128.load(target + j)));
  if (j < bytes) store<f64>(target + j, load<f64>(target + j) + scale * load<f64>(source + j));
}

/** `memory.copy` and `memory.fill` call out of WebAssembly, which costs more than these short loops. */
@inline
export function copy(target: usize, source: usize, length: usize): void {
  for (let j: usize = 0; j < length << 3; j += 8) store<f64>(target + j, load<f64>(source + j));
}

@inline
export function clear(target: usize, length: usize): void {
  for (let j: usize = 0; j < length << 3; j += 8) store<f64>(target + j, 0);
}

/** out[k] ← rows[k] · v, for `count` rows of `length` values. Four at a time share the loads of v. */
export function dotRows(out: usize, rows: usize, count: usize, v: usize, length: usize): void {
  const bytes = length << 3;
  let k: usize = 0;
  for (; k + 4 <= count; k += 4) {
    const first = rows + k * bytes,
      second = first + bytes,
      third = second + bytes,
      fourth = third + bytes;
    let a = f64x2(0, 0),
      b = a,
      c = a,
      d = a;
    let j: usize = 0;
    for (; j + 16 <= bytes; j += 16) {
      const value = v128.load(v + j);
      a = madd(value, v128.load(first + j), a);
      b = madd(value, v128.load(second + j), b);
      c = madd(value, v128.load(third + j), c);
      d = madd(value, v128.load(fourth + j), d);
    }
    if (j < bytes) {
      const last = v128.load64_zero(v + j);
      a = madd(last, v128.load64_zero(first + j), a);
      b = madd(last, v128.load64_zero(second + j), b);
      c = madd(last, v128.load64_zero(third + j), c);
      d = madd(last, v128.load64_zero(fourth + j), d);
    }
    v128.store(out + (k << 3), f64x2(total(a), total(b)));
    v128.store(out + (k << 3), f64x2(total(c), total(d)), 16);
  }
  for (; k < count; k++) store<f64>(out + (k << 3), dot(rows + k * bytes, v, length));
}

/** s'As for two vectors s at once, whose entries lie `step` bytes apart. A is symmetric. */
@inline
export function quadraticForm(matrix: usize, size: usize, s: usize, step: usize): v128 {
  let form = f64x2(0, 0);
  for (let k: usize = 0; k < size; k++, matrix += size << 3) {
    let earlier = f64x2(0, 0);
    for (let l: usize = 0; l < k; l++) earlier = madd(v128.load64_splat(matrix + (l << 3)), v128.load(s + l * step), earlier);
    const own = v128.load(s + k * step);
    form = madd(own, madd(v128.load64_splat(matrix + (k << 3)), own, f64x2.add(earlier, earlier)), form);
  }
  return form;
}

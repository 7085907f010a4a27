// Float32 sums over the columns for all pairs of rows of two matrices: products, or squared differences.
// `b` lies in panels of 16 rows, column by column. Two rows of `a` against one panel take eight accumulators.

@inline
function term(differences: bool, a: v128, b: v128, sum: v128): v128 {
  if (differences) {
    a = f32x4.sub(a, b);
    b = a;
  }
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_madd(a, b, sum);
  return f32x4.add(f32x4.mul(a, b), sum);
}

/** Fills two lines of `out`, each of 16 values for every panel. */
@inline
function twoRows(differences: bool, out: usize, a: usize, b: usize, width: usize, panels: usize): void {
  const bytes = width << 2;
  for (let panel: usize = 0; panel < panels; panel++) {
    let a0 = f32x4(0, 0, 0, 0), a1 = a0, a2 = a0, a3 = a0, b0 = a0, b1 = a0, b2 = a0, b3 = a0;
    for (let k: usize = 0; k < bytes; k += 4, b += 64) {
      const first = v128.load32_splat(a + k);
      const second = v128.load32_splat(a + bytes + k);
      let other = v128.load(b);
      a0 = term(differences, first, other, a0);
      b0 = term(differences, second, other, b0);
      other = v128.load(b, 16);
      a1 = term(differences, first, other, a1);
      b1 = term(differences, second, other, b1);
      other = v128.load(b, 32);
      a2 = term(differences, first, other, a2);
      b2 = term(differences, second, other, b2);
      other = v128.load(b, 48);
      a3 = term(differences, first, other, a3);
      b3 = term(differences, second, other, b3);
    }
    storePanel(out + (panel << 6), a0, a1, a2, a3);
    storePanel(out + ((panels + panel) << 6), b0, b1, b2, b3);
  }
}

@inline
function storePanel(out: usize, a: v128, b: v128, c: v128, d: v128): void {
  v128.store(out, a);
  v128.store(out, b, 16);
  v128.store(out, c, 32);
  v128.store(out, d, 48);
}

export function pairProducts(out: usize, a: usize, b: usize, width: usize, panels: usize): void {
  twoRows(false, out, a, b, width, panels);
}

export function pairDistances(out: usize, a: usize, b: usize, width: usize, panels: usize): void {
  twoRows(true, out, a, b, width, panels);
}

/** Writes the positions of the `count` least of a line's first `length` values, but for `own`, least first. `least` is room for those values. */
export function selectLeast(positions: usize, least: usize, count: usize, line: usize, length: usize, own: usize): void {
  for (let k: usize = 0; k < count; k++) store<f32>(least + (k << 2), Infinity);
  const last = least + ((count - 1) << 2);
  // A line is whole panels long, and most panels hold nothing that is less.
  for (let first: usize = 0; first < length; first += 16) {
    const panel = line + (first << 2);
    const lowest = f32x4.pmin(f32x4.pmin(v128.load(panel), v128.load(panel, 16)), f32x4.pmin(v128.load(panel, 32), v128.load(panel, 48)));
    if (!v128.any_true(f32x4.lt(lowest, v128.load32_splat(last)))) continue;
    for (let j = first; j < first + 16 && j < length; j++) {
      const value = load<f32>(line + (j << 2));
      if (j == own || !(value < load<f32>(last))) continue;
      let at = (count - 1) << 2;
      for (; at > 0 && load<f32>(least + at - 4) > value; at -= 4) {
        store<f32>(least + at, load<f32>(least + at - 4));
        store<u32>(positions + at, load<u32>(positions + at - 4));
      }
      store<f32>(least + at, value);
      store<u32>(positions + at, <u32>j);
    }
  }
}

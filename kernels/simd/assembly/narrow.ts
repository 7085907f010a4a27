// Rows that are kept as they were recorded, in one or four bytes a cell, and become float64 in working units a tile at a time.
// A row's last cell stays float64, since a response seldom has its covariates' type.

/** Packs float64 rows. It returns false if a value would change, or is infinite, or is NaN where no cell may be missing. */
export function narrowRows(target: usize, source: usize, count: usize, width: usize, bytes: usize, mayLack: bool): bool {
  for (let i: usize = 0; i < count; i++, source += 8, target += 8) {
    for (let j: usize = 1; j < width; j++, source += 8, target += bytes) {
      const value = load<f64>(source);
      let kept: f64;
      if (bytes == 1) {
        const byte = <u8>(<i32>value);
        store<u8>(target, byte);
        kept = <f64>byte;
      } else {
        store<f32>(target, <f32>value);
        kept = <f64>(<f32>value);
      }
      if (kept - value != 0 && !(mayLack && kept != kept)) return false;
    }
    const last = load<f64>(source);
    if (!(abs(last) <= <f64>f32.MAX_VALUE) && !(mayLack && last != last)) return false;
    store<f64>(target, last);
  }
  return true;
}

/** Writes (x − centre) · factor for two neighbouring cells. `frame` has the centres, and `span` bytes later the factors. */
@inline
function storeScaled(target: usize, pair: v128, frame: usize, span: usize): void {
  v128.store(target, f64x2.mul(f64x2.sub(pair, v128.load(frame)), v128.load(frame + span)));
}

/** Unpacks rows into working units, with the very arithmetic that a float64 copy would have had. */
export function widenRows(target: usize, source: usize, count: usize, width: usize, bytes: usize, frame: usize): void {
  const span = width << 3;
  const last = span - 8;
  for (let i: usize = 0; i < count; i++, target += span, source += (width - 1) * bytes + 8) {
    // With an odd number of narrow cells the last pair reaches into the float64 one, which is then written over.
    if (bytes == 1) {
      for (let j: usize = 0; j < last; j += 16) {
        const pair = i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_zero(source + (j >> 3))));
        storeScaled(target + j, f64x2.convert_low_i32x4_s(pair), frame + j, span);
      }
    } else {
      for (let j: usize = 0; j < last; j += 16) storeScaled(target + j, f64x2.promote_low_f32x4(v128.load64_zero(source + (j >> 1))), frame + j, span);
    }
    store<f64>(target + last, (load<f64>(source + (width - 1) * bytes) - load<f64>(frame + last)) * load<f64>(frame + span + last));
  }
}

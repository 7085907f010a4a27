/** Robust location and spread. */

/** The built-in sort of this many values is done before the JIT has compiled anything else. */
const MOST_SORTED = 256;

/** The middle value (the upper one of two), by quickselect. It reorders `values`. */
export function median(values: Float64Array): number {
  const middle = values.length >> 1;
  if (values.length <= MOST_SORTED) return values.sort()[middle];
  for (let low = 0, high = values.length - 1; low < high;) {
    const pivot = values[(low + high) >> 1];
    let [i, j] = [low, high];
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const value = values[i];
      values[i++] = values[j];
      values[j--] = value;
    }
    if (j < middle) low = i;
    if (middle < i) high = j;
  }
  return values[middle];
}

/** The median, and the median absolute deviation on the scale of a standard deviation. It overwrites `values`. */
export function medianAndSpread(values: Float64Array): [number, number] {
  const centre = median(values);
  for (let i = 0; i < values.length; i++) values[i] = Math.abs(values[i] - centre);
  return [centre, 1.4826 * median(values)];
}

/** A worker keeps its few latest data sets and samples open. */

/** Takes `key`'s entry out of the map, and closes the oldest others until one more fits within `most`. */
export function takeOut<Entry extends { close(): void }>(
  entries: Map<string, Entry>,
  key: string,
  most: number,
): Entry | undefined {
  const entry = entries.get(key);
  entries.delete(key);
  for (const [oldest, stale] of entries) {
    if (entries.size < most) break;
    entries.delete(oldest);
    stale.close();
  }
  return entry;
}

/** Ways to choose among more columns or groups than there is room for. */

/** The places of the first `most` among the lists' entries, taken from each list in turn. */
export function inTurn(lists: number[][], most: number): number[] {
  const taken = new Set<number>();
  const left = lists.map((list) => list.values());
  for (let before = -1; taken.size > before;) {
    before = taken.size;
    for (const list of left) {
      let next = list.next();
      while (!next.done && taken.has(next.value)) next = list.next();
      if (!next.done && taken.size < most) taken.add(next.value);
    }
  }
  return [...taken];
}

/** The places of the values, from the largest. */
export const falling = (values: number[]): number[] =>
  [...values.keys()].sort((a, b) => values[b] - values[a]);

import { CwtfaError } from '../../errors.js';

const pairs = (count: number): number => (count * (count - 1)) / 2;

function pairsWithin(counts: Iterable<number>): number {
  let sum = 0;
  for (const count of counts) sum += pairs(count);
  return sum;
}

/** For each value of `a`, how often it meets each value of `b`. */
export function crossTable<A, B>(a: ArrayLike<A>, b: ArrayLike<B>): Map<A, Map<B, number>> {
  const table = new Map<A, Map<B, number>>();
  for (let i = 0; i < a.length; i++) {
    const row = table.get(a[i]) ?? new Map<B, number>();
    table.set(a[i], row.set(b[i], (row.get(b[i]) ?? 0) + 1));
  }
  return table;
}

/** Hubert and Arabie's agreement of two partitions: 1 when they are equal, near 0 by chance. */
export function adjustedRandIndex(a: ArrayLike<unknown>, b: ArrayLike<unknown>): number {
  const [first, second] = [a, b].map((list) => (list as ArrayLike<unknown> | undefined)?.length);
  if (!first || first !== second) {
    throw new CwtfaError(
      'invalid-data',
      `adjustedRandIndex needs two lists with one label for each row, but their lengths are ${first} and ${second}.`,
    );
  }
  const columns = new Map<unknown, number>();
  let together = 0;
  let inA = 0;
  for (const row of crossTable(a, b).values()) {
    together += pairsWithin(row.values());
    inA += pairs([...row.values()].reduce((sum, count) => sum + count));
    for (const [label, count] of row) columns.set(label, (columns.get(label) ?? 0) + count);
  }
  const inB = pairsWithin(columns.values());
  if (together === inA && together === inB) return 1;
  const chance = (inA * inB) / pairs(first);
  return (together - chance) / ((inA + inB) / 2 - chance);
}

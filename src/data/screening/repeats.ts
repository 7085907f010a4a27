/** Whether many rows are copies of others. */
import { range } from '../../model/numerics/dense.js';
import { Random } from '../../model/numerics/random.js';
import { columnsOf, scan, someRows } from '../dataset.js';
import type { Dataset } from '../dataset.js';
import { sampleRows } from '../profile.js';

/** Of more rows than this, about this many are compared. They are chosen by value, so copies stay together. */
const COMPARED_ROWS = 20_000;

/** Where a tenth of n rows are copies, a sample of √(this · n) rows has 15 pairs of them on average. */
const SCREENING = 150;

const shareOfRepeats = (keys: number[]): number => 1 - new Set(keys).size / Math.max(1, keys.length);

/** So many copies can fill a group. They are no accident where under this share of the other rows repeat. */
const BLOCK = { copies: 10, otherwise: 0.05 };

function largestBlock(keys: number[]): number {
  const copies = new Map<number, number>();
  for (const key of keys) copies.set(key, (copies.get(key) ?? 0) + 1);
  const rest = keys.filter((key) => (copies.get(key) ?? 0) < BLOCK.copies);
  const isRare = 2 * rest.length > keys.length && shareOfRepeats(rest) < BLOCK.otherwise;
  return isRare && rest.length < keys.length ? Math.max(...new Set(copies.values())) : 0;
}

export interface Repeats {
  /** The share of rows that repeat another. */
  readonly share: number;
  /** The same when half of the columns are shuffled, as coarse values alone would give. */
  readonly byChance: number;
  /** The copies of the commonest row, if a few rows have many while the rest hardly repeat; or else 0. */
  readonly block: number;
}

function countRepeats(data: Dataset): Repeats {
  const random = new Random('repeats');
  const numeric = columnsOf(data);
  const levels = data.categorical ?? [];
  // Two rows have equal sums, under random coefficients, only if they are equal.
  const coefficients = Float64Array.from(range(numeric + levels.length), () => 1 + random.uniform());
  const [sums, halves] = [new Float64Array(2), [[], []] as number[][]];
  const bits = new Uint32Array(sums.buffer);
  scan(data, (values, at, row) => {
    sums.fill(0);
    for (let j = 0; j < numeric; j++) sums[j & 1] += coefficients[j] * (values[at + j] || 0);
    levels.forEach(({ codes }, k) => (sums[(numeric + k) & 1] += coefficients[numeric + k] * codes[row]));
    // The low bits of a sum serve as a uniform number that copies have in common.
    if ((bits[0] / 2 ** 32) * data.rows < COMPARED_ROWS && halves[0].length < 2 * COMPARED_ROWS)
      halves.forEach((half, k) => half.push(sums[k]));
  });
  const [first, second] = halves;
  const shuffled = first.map((_, i) => ({ i, key: random.uniform() })).sort((a, b) => a.key - b.key);
  const keys = first.map((sum, i) => sum + second[i]);
  return {
    block: largestBlock(keys),
    share: first.length > 0 ? shareOfRepeats(keys) : 0,
    byChance: first.length > 0 ? shareOfRepeats(first.map((sum, at) => sum + second[shuffled[at].i])) : 0,
  };
}

export function findRepeats(data: Dataset): Repeats {
  const sample = sampleRows(data, Math.ceil(Math.sqrt(SCREENING * data.rows)), new Random('repeats'));
  const screened = sample.length < data.rows / 2 ? countRepeats(someRows(data, sample)) : undefined;
  if (screened?.share === 0) return screened;
  const repeats = countRepeats(data);
  // The choice by value may leave a block out.
  return { ...repeats, block: Math.max(repeats.block, screened?.block ?? 0) };
}

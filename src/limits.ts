import { CwtfaError } from './errors.js';

/** Far above real use. Each is checked before the memory that it guards is allocated. */
export const LIMITS = {
  columns: 100_000,
  rows: 2_000_000_000,
  groups: 200,
  /** The highest number of a population. Cuts and refinements leave gaps in the numbers, so it is above `groups`. */
  populations: 10_000,
  seeds: 100,
  factors: 100,
  /** Of one categorical column. Each level is a working column, and has a probability in every group. */
  levels: 500,
  candidates: 20_000,
  replicates: 100_000,
  folds: 1000,
  starts: 10_000,
  budget: 10_000,
  threads: 256,
  /** Groups × (factors + 4) × columns. */
  modelSize: 20_000_000,
  lineBytes: 2 ** 24,
  /** A JSON array is parsed as one string, which holds little more than this. */
  jsonBytes: 500_000_000,
  modelFileBytes: 2 ** 28,
  /** An .xlsx workbook, once unzipped. */
  workbookBytes: 2 ** 29,
  /** Rows × columns of a table held in memory. */
  cells: 2 ** 31,
  simulatedCells: 200_000_000,
  sheetCells: 50_000_000,
  rowGroupCells: 200_000_000,
  /** A workbook, or anything else that must be read whole. */
  wholeFileBytes: 2 ** 31,
  /** One job or its result, which Redis holds as one value. */
  queueMessageBytes: 500_000_000,
  /** Unpacked bytes for each packed byte of a gzip file, beyond its first 64 MiB. */
  gzipRatio: 200,
};

export function checkLimit(what: string, value: number, limit: number, remedy: string): void {
  if (value <= limit) return;
  const [given, most] = [value, limit].map((count) => count.toLocaleString('en-US'));
  throw new CwtfaError('limit-exceeded', `${what}: ${given} is above the limit of ${most}. ${remedy}`);
}

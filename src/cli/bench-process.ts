/** One step of `cwtfa bench`, in a process of its own. So its peak memory is its own, and a driver that crashes ends only that step. */
import { readFileSync } from 'node:fs';
import { findStart, timePasses } from '../api/bench.js';
import type { Timing } from '../api/bench.js';
import { CwtfaError, messageOf } from '../errors.js';
import type { ErrorCode } from '../errors.js';
import type { SavedModel } from '../model/saved/format.js';
import type { Note } from '../notes.js';
import type { FitOptions } from '../options/types.js';
import type { FitSummary } from '../results/types.js';
import { loadSource } from './bench-data.js';
import type { BenchSource } from './bench-data.js';

/** Without `timed`, the step finds the start. */
export interface BenchRequest {
  readonly source: BenchSource;
  readonly options: FitOptions;
  readonly timed?: { readonly start: SavedModel; readonly passes: number; readonly repeats: number };
}

export type BenchStart = Pick<FitSummary, 'model' | 'slopes'> & { rows: number; notes: Note[] };
export type BenchTiming = Timing & { peakBytes: number };
export type BenchAnswer =
  { value: BenchStart | BenchTiming } | { code: ErrorCode | undefined; message: string };

/** Linux carries maxRSS over from the parent process, and VmHWM it does not. */
function peakBytes(): number {
  const own =
    process.platform === 'linux' && /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1];
  return 1024 * (own ? Number(own) : process.resourceUsage().maxRSS);
}

async function answer({ source, options, timed }: BenchRequest): Promise<BenchAnswer> {
  try {
    const { data, notes } = await loadSource(source);
    if (timed)
      return { value: { ...(await timePasses(data, timed.start, options, timed)), peakBytes: peakBytes() } };
    const { model, slopes } = await findStart(data, options);
    return { value: { model, slopes, rows: data.rows, notes } };
  } catch (error) {
    return { code: error instanceof CwtfaError ? error.code : undefined, message: messageOf(error) };
  }
}

process.once('message', (request: BenchRequest) => {
  void answer(request).then((message) => process.send?.(message, () => process.exit()));
});

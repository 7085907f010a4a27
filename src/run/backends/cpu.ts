/** The SIMD engine with its threads and, under a memory limit, its file. */
import { platform } from '#platform';
import { DeviceFailure } from '../../../kernels/engine.js';
import type { Capacity, Rows } from '../../../kernels/engine.js';
import { SimdEngine } from '../../../kernels/simd/engine.js';
import { allocateStore, cellBytesFor, fillStore, releaseStore } from '../../../kernels/simd/store.js';
import { Sweeper } from '../../../kernels/simd/sweeper.js';
import { CwtfaError } from '../../errors.js';
import { Team } from '../threads/team.js';

export interface Cpu {
  readonly engine: SimdEngine;
  readonly team: Team | undefined;
}

export const describeCpu = (relaxed: boolean): string =>
  `CPU, float64 WebAssembly SIMD${relaxed ? ' with fused multiply-add' : ''}`;

/** Rows of more than `room` bytes go to a temporary file. */
export function openCpu(
  rows: Rows,
  capacity: Capacity,
  threads: number,
  room = Infinity,
  onRows?: () => void,
): Cpu {
  const file = 8 * rows.rows * rows.width > room ? platform.scratchFile?.() : undefined;
  let release = (): void => file?.close();
  try {
    for (const cellBytes of file ? [8 as const] : cellBytesFor(rows)) {
      const store = allocateStore(rows, { capacity, threads, file, cellBytes });
      const team = store.threads > 1 ? new Team(store) : undefined;
      release = (): void => {
        release = (): void => undefined;
        team?.dispose();
        file?.close();
        releaseStore(store);
      };
      if (fillStore(store, rows, { file, onRows })) {
        const sweeper = new Sweeper(store, 0, { readFile: platform.readFile, onRows });
        return { engine: new SimdEngine(sweeper, { helpers: team, onDispose: () => release() }), team };
      }
      release();
    }
    throw new Error('Float64 cells hold any value.');
  } catch (error) {
    release();
    if (!(error instanceof DeviceFailure)) throw error;
    throw new CwtfaError(
      'out-of-memory',
      `The simd back end ran out of memory: ${error.message}. Set a memory limit to stream the rows from disk, or fit fewer groups or columns.`,
      { cause: error },
    );
  }
}

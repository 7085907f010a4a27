/** The SIMD engine with its threads and, under a memory limit, its file. */
import { platform } from '#platform';
import { DeviceFailure } from '../../kernels/engine.js';
import type { Capacity, Rows } from '../../kernels/engine.js';
import { SimdEngine } from '../../kernels/simd/engine.js';
import { createStore, releaseStore } from '../../kernels/simd/store.js';
import { Sweeper } from '../../kernels/simd/sweeper.js';
import { CwtfaError } from '../errors.js';
import { Team } from '../threads/team.js';

export interface Cpu {
  readonly engine: SimdEngine;
  readonly team: Team | undefined;
}

export const describeCpu = (relaxed: boolean): string =>
  `CPU, float64 WebAssembly SIMD${relaxed ? ' with fused multiply-add' : ''}`;

export function openCpu(rows: Rows, capacity: Capacity, threads: number, streamed = false): Cpu {
  const file = streamed ? platform.scratchFile?.() : undefined;
  try {
    const store = createStore(rows, { capacity, threads, file });
    const sweeper = new Sweeper(store, 0, platform.readFile);
    const team = store.threads > 1 ? new Team(store) : undefined;
    let open = true;
    const onDispose = (): void => {
      if (!open) return;
      open = false;
      team?.dispose();
      file?.close();
      releaseStore(store);
    };
    return { engine: new SimdEngine(sweeper, { helpers: team, onDispose }), team };
  } catch (error) {
    file?.close();
    if (!(error instanceof DeviceFailure)) throw error;
    throw new CwtfaError(
      'out-of-memory',
      `The simd back end ran out of memory: ${error.message}. Set a memory limit to stream the rows from disk, or fit fewer groups or columns.`,
      { cause: error },
    );
  }
}

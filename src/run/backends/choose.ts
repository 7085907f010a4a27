/** Opens the engine that holds all rows. */
import { platform } from '#platform';
import type { View } from '../../data/working.js';
import { CwtfaError } from '../../errors.js';
import { LIKELY_PASSES } from '../../model/work.js';
import { findGpu, openDevice } from './devices.js';
import { placeOnSimd } from './placement.js';
import type { EngineRequest, Placement } from './placement.js';

/** From this many multiply-adds in all, a task takes the CPU several seconds, and opening and timing a GPU is cheap beside that. */
const WORTH_A_TRIAL = 1.5e10;
/** A task with more passes than this for that work has passes that take the CPU no longer than a GPU takes to launch one. */
const MOST_PASSES = 300;

export function isWorthATrial(
  { data, columns }: Pick<View, 'data' | 'columns'>,
  { capacity, likelyWork }: Pick<EngineRequest, 'capacity' | 'likelyWork'>,
): boolean {
  const pass = data.rows * columns.length * capacity.groups * (capacity.factors + 3);
  return (likelyWork ?? LIKELY_PASSES.final * pass) >= WORTH_A_TRIAL && MOST_PASSES * pass >= WORTH_A_TRIAL;
}

export async function place(view: View, request: EngineRequest): Promise<Placement> {
  const { backend, memoryLimit } = request;
  if (memoryLimit !== undefined && !platform.scratchFile) {
    throw new CwtfaError(
      'invalid-option',
      'memoryLimit needs temporary files, which a browser does not have. Leave it out.',
    );
  }
  if (backend === 'simd') return placeOnSimd(view, request);
  if (backend !== 'auto') {
    const device = await openDevice(backend, request.gpu);
    return (await import('./on-device.js')).placeOnDevice(view, request, device);
  }
  // A GPU's driver takes more host memory than a limit could account for.
  if (memoryLimit !== undefined || !isWorthATrial(view, request)) return placeOnSimd(view, request);
  const { device, notes } = await findGpu(request.gpu);
  const placement = device
    ? await (await import('./trial.js')).placeByTrial(view, request, device)
    : placeOnSimd(view, request);
  placement.notes.unshift(...notes);
  return placement;
}

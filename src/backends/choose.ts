/** Opens the engine that holds all rows. */
import { platform } from '#platform';
import type { View } from '../data/working.js';
import { CwtfaError } from '../errors.js';
import { findGpu, openDevice } from './devices.js';
import { placeOnSimd } from './placement.js';
import type { EngineRequest, Placement } from './placement.js';

/** From this many multiply-adds in a pass, a fit takes the CPU several seconds, and opening and timing a GPU is cheap beside that. */
const WORTH_A_TRIAL = 5e8;

export async function place(view: View, request: EngineRequest): Promise<Placement> {
  const { backend, capacity, memoryLimit } = request;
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
  const work = view.data.rows * view.columns.length * capacity.groups * (capacity.factors + 3);
  // A GPU's driver takes more host memory than a limit could account for.
  const gpu = work >= WORTH_A_TRIAL && memoryLimit === undefined ? await findGpu(request.gpu) : undefined;
  return gpu ? (await import('./trial.js')).placeByTrial(view, request, gpu) : placeOnSimd(view, request);
}

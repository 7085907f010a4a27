import { platform } from '#platform';
import { compile } from '../../../kernels/simd/module.js';
import { counted, messageOf } from '../../errors.js';
import { describeCpu } from './cpu.js';
import { CUDA_REMEDY, cudaObstacle, openDevice } from './devices.js';
import { BACKENDS } from '../../options/backend-names.js';
import type { Backend } from '../../options/backend-names.js';

export interface BackendStatus {
  backend: Backend;
  available: boolean;
  device: string | null;
  /** Whether it is a real GPU, which `auto` may choose. */
  gpu: boolean;
  /** Why it is missing or slow, and what to do. */
  note: string | null;
  /** Where there are several: the cards that the option `gpu` can choose. */
  cards?: string[];
}

async function inspect(backend: Backend): Promise<BackendStatus> {
  if (backend === 'simd') {
    const device = `${describeCpu(compile(false).relaxed)}, ${counted(platform.cores(), 'thread')}`;
    return { backend, available: true, device, gpu: false, note: null };
  }
  const obstacle = backend === 'tensorflow' ? cudaObstacle() : undefined;
  if (obstacle?.compiles) return { backend, available: false, device: null, gpu: false, note: obstacle.text };
  try {
    const opened = await openDevice(backend);
    opened.dispose();
    const { description, hardware, fused } = opened.facts;
    const caveat = fused
      ? 'A software renderer, which auto never chooses.'
      : backend === 'tensorflow'
        ? (obstacle?.text ?? CUDA_REMEDY)
        : null;
    const cards =
      backend === 'tensorflow' || backend === 'webgpu' ? ((await platform.listCards?.(backend)) ?? []) : [];
    return {
      backend,
      available: true,
      device: description,
      gpu: hardware,
      note: hardware ? null : caveat,
      ...(cards.length > 1 && { cards }),
    };
  } catch (error) {
    return { backend, available: false, device: null, gpu: false, note: messageOf(error) };
  }
}

/** Which back ends work here, on which device, and how to enable the rest. */
export async function listBackends(): Promise<BackendStatus[]> {
  const statuses: BackendStatus[] = [];
  for (const backend of BACKENDS) statuses.push(await inspect(backend));
  return statuses;
}

/** Opens the engine that holds all rows. */
import { platform } from '#platform';
import type { Capacity, DeviceFailure, Engine } from '../../kernels/engine.js';
import type { Device } from '../../kernels/tensor/device.js';
import { REACH, workingRows } from '../data/working.js';
import type { View } from '../data/working.js';
import type { Pause } from '../estimate/steps.js';
import { CwtfaError } from '../errors.js';
import { enlarged } from './capacity.js';
import { describeCpu, openCpu } from './cpu.js';
import type { Cpu } from './cpu.js';
import { CUDA_REMEDY, findGpu, openDevice } from './devices.js';
import { FailoverEngine } from './failover.js';
import type { Backend } from './names.js';

/** Multiply-adds in a pass from which a GPU should repay its start-up and its read-backs. */
const GPU_WORTHWHILE = 5e8;
/** What Node, the library and the sample take, before any rows. */
const BASE_BYTES = 120e6;

export interface EngineRequest {
  readonly backend: Backend | 'auto';
  readonly threads: number;
  readonly memoryLimit: number | undefined;
  readonly deviceMemory: number;
  readonly capacity: Capacity;
  readonly pause: Pause;
}

/** The fields follow the engine if it has to be replaced. */
export interface Placement {
  engine: Engine;
  backend: Backend;
  device: string;
  threads: number;
  /** Set while the engine is the SIMD one from the start. */
  cpu?: Cpu | undefined;
  readonly warnings: string[];
  /** Opens the engine again, if it has no room for models of these sizes. */
  reserve(sizes: Capacity[]): Promise<void>;
}

function deviceError(failure: DeviceFailure, backend: string): CwtfaError {
  if (failure.kind === 'lost')
    return new CwtfaError(
      'device-lost',
      `The ${backend} device stopped working: ${failure.message}. Try again, or use the back end auto or simd.`,
      { cause: failure },
    );
  return new CwtfaError(
    'out-of-memory',
    `The ${backend} back end ran out of memory: ${failure.message}. Use the back end auto or simd.`,
    { cause: failure },
  );
}

function placeOnCpu(
  view: View,
  { capacity, threads, memoryLimit = Infinity }: EngineRequest,
): Omit<Placement, 'warnings' | 'reserve'> & { cpu: Cpu } {
  const rows = workingRows(view, REACH.float64);
  const streamed = 8 * rows.rows * rows.width > Math.max(0, memoryLimit - BASE_BYTES) / 4;
  const cpu = openCpu(rows, capacity, threads, streamed);
  const { store } = cpu.engine.sweeper;
  const device =
    describeCpu(store.compiled.relaxed) + (store.file === undefined ? '' : ', rows streamed from disk');
  return { engine: cpu.engine, backend: 'simd', device, threads: store.threads, cpu };
}

function deviceWarnings({ backend, description, hardware, fused }: Device['facts']): string[] {
  if (hardware) return [];
  if (backend === 'tensorflow')
    return [`The tensorflow back end found no CUDA device and runs on the CPU. ${CUDA_REMEDY}`];
  return fused
    ? [`The ${backend} device is a software renderer (${description}), which is far slower than simd.`]
    : [];
}

function placeOnSimd(view: View, request: EngineRequest): Placement {
  let { capacity } = request;
  const placement: Placement = {
    ...placeOnCpu(view, request),
    warnings: [],
    reserve(sizes) {
      const larger = enlarged(capacity, sizes);
      if (!larger) return Promise.resolve();
      capacity = larger;
      placement.engine.dispose();
      Object.assign(placement, placeOnCpu(view, { ...request, capacity }));
      return Promise.resolve();
    },
  };
  return placement;
}

async function placeOnDevice(view: View, request: EngineRequest, device: Device): Promise<Placement> {
  const { TensorEngine } = await import('../../kernels/tensor/engine.js');
  const { backend, description, hardware } = device.facts;
  const rows = workingRows(view, REACH.float32);
  const hostBytes = hardware ? Infinity : Math.max(0, (request.memoryLimit ?? Infinity) - BASE_BYTES) / 4;
  let residentBytes = Math.min(request.deviceMemory, hostBytes);
  let { capacity } = request;
  const open = (on: Device): Engine =>
    new TensorEngine(on, rows, { capacity, residentBytes, pause: request.pause });

  function openOnCpu(): Engine {
    const { engine, device: name, threads } = placeOnCpu(view, { ...request, capacity });
    Object.assign(placement, { backend: 'simd', device: name, threads });
    return engine;
  }

  async function replace(failure: DeviceFailure): Promise<Engine> {
    if (request.backend === 'auto' && placement.backend !== 'simd') {
      placement.warnings.push(
        `The ${backend} device failed (${failure.message}), so the fit went on from its last parameters on simd.`,
      );
      return openOnCpu();
    }
    if (failure.kind === 'lost' || residentBytes === 0) throw deviceError(failure, backend);
    residentBytes = 0;
    placement.warnings.push(
      `The ${backend} device ran out of memory, so the rows were sent to it chunk by chunk on every pass. Set deviceMemory to keep as many there as fit.`,
    );
    return open(await openDevice(backend));
  }

  const engine = new FailoverEngine(open(device), replace);
  const placement: Placement = {
    engine,
    backend,
    device: description,
    threads: 1,
    warnings: deviceWarnings(device.facts),
    async reserve(sizes) {
      const larger = enlarged(capacity, sizes);
      if (!larger) return;
      capacity = larger;
      await engine.reopen(async () =>
        placement.backend === 'simd' ? openOnCpu() : open(await openDevice(backend)),
      );
    },
  };
  return placement;
}

export async function place(view: View, request: EngineRequest): Promise<Placement> {
  const { backend, capacity } = request;
  if (request.memoryLimit !== undefined && !platform.scratchFile) {
    throw new CwtfaError(
      'invalid-option',
      'memoryLimit needs temporary files, which a browser does not have. Leave it out.',
    );
  }
  // A GPU's driver takes more host memory than a limit could account for.
  const work = view.data.rows * view.columns.length * capacity.groups * (capacity.factors + 3);
  const device =
    backend === 'simd'
      ? undefined
      : backend !== 'auto'
        ? await openDevice(backend)
        : work >= GPU_WORTHWHILE && request.memoryLimit === undefined
          ? await findGpu()
          : undefined;
  return device ? placeOnDevice(view, request, device) : placeOnSimd(view, request);
}

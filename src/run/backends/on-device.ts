/** A fit's place on a TensorFlow.js device, and what happens when that fails. It is loaded only when one is wanted. */
import { DeviceFailure } from '../../../kernels/engine.js';
import type { BatchEngine, Capacity, Engine, Rows } from '../../../kernels/engine.js';
import type { Device } from '../../../kernels/tensor/device.js';
import { TensorEngine } from '../../../kernels/tensor/engine.js';
import { tensorProducts } from '../../../kernels/tensor/products.js';
import { REACH, workingRows } from '../../data/working.js';
import type { View } from '../../data/working.js';
import { CwtfaError } from '../../errors.js';
import { Density } from '../../model/density.js';
import type { Model } from '../../model/parameters.js';
import { enlarged } from './capacity.js';
import { CUDA_REMEDY, openDevice } from './devices.js';
import type { Backend } from '../../options/backend-names.js';
import { bytesForRows, placeOnCpu } from './placement.js';
import type { EngineRequest, Gpu, Placement } from './placement.js';
import { findShortfall } from './precision.js';
import type { Findings } from './precision.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import { checkDevice, checkFit, checkKernelsFor, checkedProducts } from './trust.js';
import { holding } from '../../../kernels/tensor/parking.js';

/** Unless it was measured: a batch's pass over this many values takes the CPU about as long as one read-back. */
const LEAST_CELLS = 10_000;

/** An iteration of the plain form is some two hundred calls of the binding, which take about 10 ms however small they are. The CPU does this much work in that time. */
const WORK_OF_OPERATIONS = 5e7;

function deviceError(failure: DeviceFailure, backend: string): CwtfaError {
  const { kind, message } = failure;
  const [code, what, remedy] = (
    {
      lost: ['device-lost', 'device stopped working', 'Try again, or use'],
      memory: ['out-of-memory', 'back end ran out of memory', 'Use'],
      wrong: [
        'backend-unavailable',
        'device gives wrong numbers',
        'Please report what cwtfa backends --check prints, and use',
      ],
      limit: ['limit-exceeded', 'device has no room for this model', 'Fit fewer groups or factors, or use'],
    } as const
  )[kind];
  return new CwtfaError(code, `The ${backend} ${what}: ${message}. ${remedy} the back end auto or simd.`, {
    cause: failure,
  });
}

export const wentOnWithSimd = (backend: string, { kind, message }: DeviceFailure): Note =>
  note(
    'device',
    kind === 'wrong'
      ? `The ${backend} device gives wrong numbers (${message}), so simd did the work. Please report what cwtfa backends --check prints.`
      : `The ${backend} device failed (${message}), so the runs that had not finished began again on simd.`,
  );

function deviceNotes({ backend, description, hardware, fused, caveat, obstacle }: Device['facts']): Note[] {
  if (hardware) return caveat === undefined ? [] : [note('device', caveat)];
  if (backend === 'tensorflow')
    return [
      note(
        'device',
        `The tensorflow back end found no CUDA device and runs on the CPU. ${obstacle ?? CUDA_REMEDY}`,
        {
          backend: 'simd',
        },
      ),
    ];
  return fused
    ? [
        note(
          'device',
          `The ${backend} device is a software renderer (${description}), which is far slower than simd.`,
          { backend: 'simd' },
        ),
      ]
    : [];
}

/** Under `auto`, a value that is too large for float32 alone is the device's failing, and not the data's. */
export function deviceRows(view: View, { backend }: EngineRequest, subset?: Int32Array): Rows {
  const rows = workingRows(view, REACH.float32, subset);
  const fill: Rows['fill'] = (start, count, target) => {
    try {
      rows.fill(start, count, target);
    } catch (error) {
      if (!(error instanceof CwtfaError && error.code === 'invalid-data')) throw error;
      throw new DeviceFailure('limit', 'a value is beyond the range of float32');
    }
  };
  return backend === 'auto' ? { ...rows, fill } : rows;
}

export class DevicePlacement implements Placement {
  engine: Engine;
  backend: Backend;
  device: string;
  threads = 1;
  gpu: Gpu | undefined;
  readonly notes: Note[];
  private capacity: Capacity;
  private residentBytes: number;
  /** Those of samples. */
  private readonly others = new Set<Engine>();

  constructor(
    private readonly view: View,
    private readonly request: EngineRequest,
    private current: Device,
    private readonly leastCells = LEAST_CELLS,
  ) {
    const { backend, description, hardware } = current.facts;
    this.backend = backend;
    this.device = description;
    this.notes = deviceNotes(current.facts);
    this.capacity = request.capacity;
    this.residentBytes = Math.min(request.deviceMemory, hardware ? Infinity : bytesForRows(request));
    this.engine = this.moveIn();
  }

  async attempt<Result>(work: () => Promise<Result>): Promise<Result> {
    for (;;) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof DeviceFailure)) throw error;
        this.engine.dispose();
        this.engine = await this.replace(error);
      }
    }
  }

  reserve(sizes: Capacity[]): Promise<void> {
    const larger = enlarged(this.capacity, sizes);
    if (!larger) return Promise.resolve();
    this.capacity = larger;
    // The new engine is on the device before the old one leaves, so the device is not given up between them.
    const next = this.backend === 'simd' ? undefined : this.openWhole();
    if (this.gpu && next) this.gpu.whole = next;
    this.engine.dispose();
    this.engine = next ?? this.openOnCpu();
    return Promise.resolve();
  }

  async confirm(findings: Findings, mayRepeat: boolean): Promise<Note | undefined> {
    const { backend } = this.current.facts;
    const shortfall = await findShortfall(findings, this.view);
    if (shortfall === undefined) return findings.winner && this.compare(findings.winner);
    const cause = `The ${backend} back end computes in float32, and ${shortfall}`;
    if (this.request.backend === 'auto' && mayRepeat)
      return note('device', `${cause}, so simd did the work in float64.`);
    const remedy = 'Set backend to simd, which computes in float64.';
    if (!findings.winner) throw new CwtfaError('no-sound-fit', `${cause}. ${remedy}`);
    this.notes.push(
      note('device', `${cause}, so this fit may be short of the best. ${remedy}`, { backend: 'simd' }),
    );
    return this.compare(findings.winner);
  }

  private compare(winner: Model): Promise<Note | undefined> {
    return this.attempt(async () => {
      await this.reserve([winner.spec]);
      const { gpu, view, request, backend } = this;
      try {
        if (gpu) await checkFit(gpu.whole, view, new Density(winner.spec).load(winner.parameters));
        return undefined;
      } catch (error) {
        if (!(error instanceof DeviceFailure && error.kind === 'wrong')) throw error;
        if (request.backend !== 'auto') throw deviceError(error, backend);
        return wentOnWithSimd(backend, error);
      }
    });
  }

  private open(rows: Rows, capacity: Capacity): BatchEngine {
    const { current, residentBytes, request } = this;
    const verify = (factors: number): Promise<void> => checkKernelsFor(current, this.view, factors);
    return new TensorEngine(current, rows, { capacity, residentBytes, pause: request.pause, verify });
  }

  private openWhole(): BatchEngine {
    return this.open(deviceRows(this.view, this.request), this.capacity);
  }

  /** Tensor operations on the CPU are slower than simd on a sample, so there they take only the runs over all rows. */
  private moveIn(): Engine {
    const whole = this.openWhole();
    const { fused, hardware } = this.current.facts;
    this.gpu = {
      whole,
      leastCells: fused || hardware ? this.leastCells : Infinity,
      leastWork: fused ? 0 : WORK_OF_OPERATIONS,
      products:
        fused || hardware
          ? checkedProducts(this.current, tensorProducts(this.current, this.request.pause))
          : undefined,
      rowsOf: (subset) => deviceRows(this.view, this.request, subset),
      open: (rows, capacity) => {
        const engine = this.open(rows, capacity);
        this.others.add(engine);
        return engine;
      },
    };
    return whole;
  }

  private openOnCpu(): Engine {
    const { engine, device, threads } = placeOnCpu(this.view, { ...this.request, capacity: this.capacity });
    Object.assign(this, { backend: 'simd', device, threads });
    return engine;
  }

  private async replace(failure: DeviceFailure): Promise<Engine> {
    const { backend } = this.current.facts;
    this.gpu = undefined;
    for (const engine of this.others) engine.dispose();
    this.others.clear();
    if (this.request.backend === 'auto' && this.backend !== 'simd') {
      this.notes.push(wentOnWithSimd(backend, failure));
      return this.openOnCpu();
    }
    if (failure.kind !== 'memory' || this.residentBytes === 0 || this.backend === 'simd')
      throw deviceError(failure, this.backend);
    this.residentBytes = 0;
    this.notes.push(
      note(
        'device',
        `The ${backend} device ran out of memory, so the rows were sent to it chunk by chunk on every pass. Set deviceMemory to keep as many there as fit.`,
      ),
    );
    this.current = await openDevice(backend, this.request.gpu).catch(() => {
      throw deviceError(failure, backend);
    });
    return this.moveIn();
  }
}

/** For a named back end, which is used or refused. */
export async function placeOnDevice(view: View, request: EngineRequest, device: Device): Promise<Placement> {
  return holding(device, async () => {
    await checkDevice(device, view, request.capacity).catch((error: unknown) => {
      throw error instanceof DeviceFailure ? deviceError(error, device.facts.backend) : error;
    });
    return new DevicePlacement(view, request, device);
  });
}

/** Times a short iteration on a GPU and on the CPU, so that `auto` can choose between them. */
import { DeviceFailure, createSums } from '../../../kernels/engine.js';
import type { Capacity, Engine, Rows } from '../../../kernels/engine.js';
import type { Device } from '../../../kernels/tensor/device.js';
import { TensorEngine } from '../../../kernels/tensor/engine.js';
import { REACH, workingRows } from '../../data/working.js';
import type { View } from '../../data/working.js';
import { runModelOf, toRunValues } from '../../estimate/device/model.js';
import { Density } from '../../model/density.js';
import { createParameters } from '../../model/parameters.js';
import type { Model } from '../../model/parameters.js';
import { createSpec } from '../../model/spec.js';
import { ONE_ITERATION, plainGeometry } from './comparison.js';
import { openCpu } from './cpu.js';
import { DevicePlacement, deviceRows, wentOnWithSimd } from './on-device.js';
import { placeOnSimd } from './placement.js';
import type { EngineRequest, Placement } from './placement.js';
import type { Note } from '../../notes.js';
import { holding } from '../../../kernels/tensor/parking.js';
import { checkDevice } from './trust.js';

/** Multiply-adds in the timed pass: some tens of milliseconds of one core, well above the clock's grain. */
const TRIAL_WORK = 1e8;
/** A pass over this many rows is nearly all launches and read-back. */
const FEW_ROWS = 8;
/** Larger models only make the trial longer. */
const MOST = { groups: 8, factors: 4 };
/** The GPU must be this many times as fast, to make up for float32 and for noise in the timings. */
const MARGIN = 1.25;
/** Jobs that typically share a pass over a sample. */
const TYPICAL_BATCH = 4;

/** Seconds for an iteration: a fixed part, and one for each row. */
export interface Timings {
  readonly latency: number;
  readonly gpuPerRow: number;
  readonly cpuPerRow: number;
}

/** The fewest rows from which the GPU is the faster. */
export const breakEven = ({ latency, gpuPerRow, cpuPerRow }: Timings): number =>
  cpuPerRow / MARGIN > gpuPerRow ? latency / (cpuPerRow / MARGIN - gpuPerRow) : Infinity;

/** Groups on some of the rows, with unit noise. As in a real fit, far groups then cost a row little. */
function trialModel(rows: Rows, sizes: Capacity): Model {
  const { width: covariates, incomplete = false } = rows;
  const layout = { others: 0, levels: [], predictors: undefined, rounding: undefined, incomplete };
  const spec = createSpec('UUUU', {
    ...sizes,
    covariates,
    slopes: 'none',
    tails: 'joint',
    df: 'free',
    layout,
  });
  const parameters = createParameters(spec);
  parameters.mean.slice(0, rows.rows).forEach((mean, g) => {
    rows.fill(g, 1, mean);
    mean.set(mean.map((value) => value || 0));
  });
  return { spec, parameters };
}

/** A pass, with its update where that is made on the device too. */
function iterationOn(engine: Engine, { spec, parameters }: Model, hasUpdate: boolean): () => Promise<void> {
  const { runs } = engine;
  if (!runs || !hasUpdate) {
    const mixture = new Density(spec).load(parameters);
    return () => engine.pass(mixture, createSums(mixture));
  }
  const problem = { geometry: plainGeometry(spec.covariates), size: FEW_ROWS };
  const request = {
    model: runModelOf(spec, problem, 'fast'),
    from: toRunValues(spec, parameters),
    ...ONE_ITERATION,
  };
  return async () => (await runs.advance({ ...request, takes: undefined })).release();
}

/** The first call compiles and uploads, and the quicker of two more counts. */
async function secondsOf(work: () => Promise<void>): Promise<number> {
  const times: number[] = [];
  for (let call = 0; call < 3; call++) {
    const started = performance.now();
    await work();
    times.push(performance.now() - started);
  }
  return Math.min(...times.slice(1)) / 1000;
}

/** Closes the engines that it opens. */
export async function timePasses(view: View, request: EngineRequest, device: Device): Promise<Timings> {
  const engines: Engine[] = [];
  const capacity = {
    groups: Math.min(MOST.groups, request.capacity.groups),
    factors: Math.min(MOST.factors, request.capacity.factors),
  };
  const [total, width] = [view.data.rows, view.columns.length];
  const count = Math.min(
    total,
    Math.max(4 * FEW_ROWS, Math.round(TRIAL_WORK / (width * capacity.groups * (capacity.factors + 3)))),
  );
  const spread = (rows: number): Int32Array =>
    new Int32Array(rows).map((_, at) => Math.floor((at * total) / rows));
  const onCpu = { ...workingRows(view, REACH.float64, spread(count)), labels: undefined };
  const model = trialModel(onCpu, capacity);
  const hasUpdate = !view.incomplete && !view.data.family;
  // Data that the device cannot keep are uploaded on every pass, and the trial's should be too.
  const residentBytes = 4 * total * width > request.deviceMemory ? 0 : Infinity;
  for (const rows of [FEW_ROWS, count])
    engines.push(
      new TensorEngine(
        device,
        { ...deviceRows(view, request, spread(rows)), labels: undefined },
        { capacity, residentBytes },
      ),
    );
  engines.push(openCpu(onCpu, capacity, request.threads).engine);
  const seconds: number[] = [];
  try {
    for (const engine of engines) {
      seconds.push(await secondsOf(iterationOn(engine, model, hasUpdate)));
      await request.pause();
    }
  } finally {
    for (const engine of engines) engine.dispose();
  }
  const [latency, gpu, cpu] = seconds;
  // The fit's own passes are this many times the work of the trial's, for each row.
  const scale =
    (request.capacity.groups * (request.capacity.factors + 3)) / (capacity.groups * (capacity.factors + 3));
  return {
    latency,
    gpuPerRow: (scale * Math.max(0, gpu - latency)) / count,
    cpuPerRow: (scale * cpu) / count,
  };
}

export const placeByTrial = (view: View, request: EngineRequest, device: Device): Promise<Placement> =>
  holding(device, async () => {
    const notes: Note[] = [];
    try {
      await checkDevice(device, view, request.capacity);
      const rows = breakEven(await timePasses(view, request, device));
      const leastCells = (rows * view.columns.length) / TYPICAL_BATCH;
      if (rows < view.data.rows) return new DevicePlacement(view, request, device, leastCells);
    } catch (error) {
      if (!(error instanceof DeviceFailure)) throw error;
      notes.push(wentOnWithSimd(device.facts.backend, error));
    }
    return placeOnSimd(view, request, notes);
  });

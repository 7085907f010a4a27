/** Runs a sample's jobs where they belong: in batches on a GPU, side by side on the CPU's threads, or in turn. */
import type { Capacity } from '../../kernels/engine.js';
import { enlarged } from './backends/capacity.js';
import { openCpu } from './backends/cpu.js';
import type { Cpu } from './backends/cpu.js';
import type { Gpu, Placement } from './backends/placement.js';
import { REACH, workingRows } from '../data/working.js';
import type { View } from '../data/working.js';
import type { SampleRequest } from './queue/contract.js';
import type { Runner } from '../estimate/jobs/job.js';
import { CpuRows } from './cpu-rows.js';
import { DeviceSample } from './device-rows.js';
import type { Host } from '../estimate/starts/host.js';
import type { Job } from '../estimate/jobs/job.js';
import { passWork } from '../model/work.js';
import { needsRows, runsIn } from '../estimate/jobs/run-job.js';
import { hosting } from '../estimate/starts/host.js';
import { soloRunner } from './threads/team.js';
import type { Lane } from './threads/team.js';

export interface Setting {
  readonly view: View;
  readonly placement: Placement;
  /** The sizes that engines are first opened for. */
  readonly capacity: Capacity;
  readonly threads: number;
  /** `problem` is that of the sample's own rows. */
  readonly host: Pick<Host, 'problem' | 'pause' | 'onWork'>;
}

export interface SampleRunner {
  readonly run: Runner;
  /** Makes room for these sizes, and returns the threads that can each run such a job while `run` runs one. */
  lanes(sizes: Capacity[]): Promise<Lane[]>;
  close(): void;
}

export const sizesIn = (jobs: Job[]): Capacity[] =>
  jobs.map(({ spec, replicate }) => (replicate?.kind === 'ratio' ? replicate.larger : spec));
const rowsOnCpus = new WeakMap<Cpu, CpuRows>();

function cpuRunner(cpu: Cpu, own: Setting['host']): Runner {
  const rows = rowsOnCpus.get(cpu) ?? new CpuRows(cpu.engine.sweeper);
  rowsOnCpus.set(cpu, rows);
  const host = { ...own, ...hosting(rows, own.problem) };
  // A lone job has the threads share its passes instead.
  const alone = soloRunner({ ...host, engine: cpu.engine });
  return (jobs, report) => (jobs.length > 1 && cpu.team ? cpu.team.runner(host) : alone)(jobs, report);
}

/** If the device fails, `run` gets the jobs that had not finished once more. */
const resuming =
  (placement: Placement, run: Runner): Runner =>
  (jobs, report) => {
    const unfinished = new Set(jobs.keys());
    return placement.attempt(() => {
      const left = [...unfinished];
      return run(
        left.map((index) => jobs[index]),
        (at, result) => {
          unfinished.delete(left[at]);
          report(left[at], result);
        },
      );
    });
  };

/** The GPU, if a sample of so many rows repays it. */
export const gpuFor = (
  { placement: { gpu }, view }: Pick<Setting, 'placement' | 'view'>,
  rows: number,
): Gpu | undefined => (gpu && rows * view.columns.length >= gpu.leastCells ? gpu : undefined);

const repays = ({ leastWork }: Gpu, jobs: Job[], { problem }: Setting['host']): boolean =>
  jobs.reduce((sum, job) => sum + runsIn(job) * passWork(job.spec, job.subset?.length ?? problem.rows), 0) >=
  leastWork;

/** For a copy of some rows, which is made when the first jobs come. */
export class CopyRunner implements SampleRunner {
  private capacity: Capacity;
  private cpu: Cpu | undefined;
  private onDevice: { gpu: Gpu; sample: DeviceSample } | undefined;

  constructor(
    private readonly setting: Setting,
    private readonly subset: Int32Array | undefined,
  ) {
    this.capacity = setting.capacity;
  }

  readonly run: Runner = (jobs, report) => resuming(this.setting.placement, this.runOnce)(jobs, report);

  private readonly runOnce: Runner = (jobs, report) => {
    const { host } = this.setting;
    const gpu = this.reserve(sizesIn(jobs));
    const { capacity } = this;
    if (!gpu || !repays(gpu, jobs, host)) return cpuRunner(this.onCpu(), host)(jobs, report);
    if (!this.onDevice) {
      const rows = gpu.rowsOf(this.subset);
      this.onDevice = {
        gpu,
        sample: new DeviceSample(rows, gpu.open(rows, capacity), (other) => gpu.open(other, capacity)),
      };
    }
    return this.onDevice.sample.runner(host)(jobs, report);
  };

  lanes(sizes: Capacity[]): Promise<Lane[]> {
    const team = this.reserve(sizes) ? undefined : this.onCpu().team;
    return Promise.resolve(team?.lanes(this.setting.host.problem) ?? []);
  }

  /** Closes what is open if it will not do, and returns the GPU if that is to be used. */
  private reserve(sizes: Capacity[]): Gpu | undefined {
    const gpu = gpuFor(this.setting, this.setting.host.problem.rows);
    const larger = enlarged(this.capacity, sizes);
    if (larger || (this.onDevice && gpu !== this.onDevice.gpu)) this.close();
    this.capacity = larger ?? this.capacity;
    return gpu;
  }

  private onCpu(): Cpu {
    const { view, threads, placement } = this.setting;
    const rows = workingRows(view, REACH.float64, this.subset);
    return (this.cpu ??= openCpu(rows, this.capacity, threads, placement.room));
  }

  close(): void {
    this.cpu?.engine.dispose();
    this.onDevice?.sample.engine.dispose();
    this.onDevice?.sample.dispose();
    this.cpu = this.onDevice = undefined;
  }
}

/** For all rows, on the engine that holds them. With `takesPartitions` they are few enough to compare starts on. */
class WholeRunner implements SampleRunner {
  private onDevice: DeviceSample | undefined;
  /** Serves jobs that need the rows themselves, after a device has failed. */
  private readonly copy: CopyRunner;

  constructor(
    private readonly setting: Setting,
    private readonly takesPartitions: boolean,
  ) {
    this.copy = new CopyRunner(setting, undefined);
  }

  readonly run: Runner = (jobs, report) => resuming(this.setting.placement, this.runOnce)(jobs, report);

  private readonly runOnce: Runner = async (jobs, report) => {
    const { view, placement, host, capacity } = this.setting;
    await placement.reserve(sizesIn(jobs));
    const { engine, cpu, gpu } = placement;
    const onRows = jobs.some(needsRows);
    if (cpu && (this.takesPartitions || onRows)) return cpuRunner(cpu, host)(jobs, report);
    if (gpu && onRows && this.takesPartitions && !repays(gpu, jobs, host)) return this.copy.run(jobs, report);
    if (gpu) {
      if (this.onDevice?.engine !== gpu.whole) {
        this.onDevice?.dispose();
        const room = enlarged(capacity, sizesIn(jobs)) ?? capacity;
        this.onDevice = new DeviceSample(gpu.rowsOf(undefined), gpu.whole, (other, sizes = room) =>
          gpu.open(other, sizes),
        );
      }
      return this.onDevice.runner(host, gpu.leastCells === Infinity)(jobs, report);
    }
    if (onRows) return this.copy.run(jobs, report);
    // On large data the jobs run in turn, and the threads share each pass.
    return soloRunner({ ...host, engine, weights: view.data.weights })(jobs, report);
  };

  async lanes(sizes: Capacity[]): Promise<Lane[]> {
    const { placement, host } = this.setting;
    await placement.reserve(sizes);
    return placement.cpu?.team?.lanes(host.problem) ?? [];
  }

  close(): void {
    this.onDevice?.dispose();
    this.onDevice = undefined;
    this.copy.close();
  }
}

export const runnerOn = (
  { whole, subset, takesPartitions }: Pick<SampleRequest, 'whole' | 'subset' | 'takesPartitions'>,
  setting: Setting,
): SampleRunner => (whole ? new WholeRunner(setting, takesPartitions) : new CopyRunner(setting, subset));

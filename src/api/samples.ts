/** Sets up where a search runs: samples on the CPU, and all rows on the chosen back end. */
import type { Capacity } from '../../kernels/engine.js';
import { enlarged } from '../backends/capacity.js';
import type { Placement } from '../backends/choose.js';
import { openCpu } from '../backends/cpu.js';
import type { Cpu } from '../backends/cpu.js';
import type { Prepared } from '../data/prepare.js';
import { REACH, workingRows } from '../data/working.js';
import type { Problem } from '../estimate/steps.js';
import { roundingNoise } from '../estimate/stopping.js';
import { VARIANCE_FLOOR, geometryOf } from '../model/frame.js';
import { Random } from '../numerics/random.js';
import { Budget, passWork } from '../search/budget.js';
import type { Runner, Sample, Search } from '../search/context.js';
import { CpuRows } from '../search/cpu-rows.js';
import type { Job } from '../search/job.js';
import { chooseSample, hasSample } from '../search/sample.js';
import { soloRunner } from '../threads/team.js';
import type { Monitor } from './monitor.js';
import type { FitSettings } from './options.js';
import type { Plan } from './plan.js';

/** Below this work of one pass for every candidate, starting a worker takes longer than the fit. */
const THREADS_WORTHWHILE = 4e6;
/** Enough to estimate a known class, however rare it is in the data. */
const ROWS_PER_KNOWN_CLASS = 100;

export function threadsFor({ threads }: FitSettings, { method, candidates }: Plan, rows: number): number {
  const work = candidates.all.reduce((sum, { spec }) => sum + passWork(spec, rows), 0);
  return method === 'grid' && work < THREADS_WORTHWHILE ? 1 : threads;
}

const sizesIn = (jobs: Job[]): Capacity[] => jobs.map(({ spec }) => spec);

export class Samples {
  readonly search: Search;
  private readonly problem: Problem;
  private readonly open = new Set<Sample>();
  private readonly cpuRows = new WeakMap<Cpu, CpuRows>();

  constructor(
    private readonly prepared: Prepared,
    private readonly settings: FitSettings,
    private readonly plan: Plan,
    private readonly placement: Placement,
    private readonly monitor: Monitor,
  ) {
    const { data, frame, names, columns, size, units } = prepared;
    const { engine } = placement;
    const geometry = geometryOf(frame, names.length, VARIANCE_FLOOR[engine.precision], units);
    this.problem = { geometry, rows: data.rows, size, names };
    this.search = {
      candidates: plan.candidates,
      whole: this.allRows(),
      sampleFor: (groups) => this.sampleFor(groups),
      openSample: (rows) => this.openSample(rows),
      budget: new Budget(data.rows, columns.length, settings.budget),
      criterion: settings.criterion,
      algorithm: settings.algorithm,
      limits: { tolerance: settings.tolerance, maxIterations: settings.maxIterations },
      noise: Math.max(1e-7, roundingNoise({ engine, problem: this.problem })),
      seed: settings.seed,
      starts: settings.starts,
      init: plan.init,
      weights: data.weights,
      announce: (stage, outlook) => monitor.announce(stage, outlook),
    };
  }

  close(): void {
    for (const sample of this.open) sample.close();
  }

  /** Jobs on small data run side by side. On large data they run in turn, and the threads share each pass. */
  private allRows(): Sample {
    const { placement, problem, monitor, prepared } = this;
    const small = !hasSample(problem.rows, this.plan.sampledGroups, prepared.columns.length);
    const run: Runner = async (jobs, report) => {
      await placement.reserve(sizesIn(jobs));
      const { engine, cpu } = placement;
      if (cpu && small) return this.runnerOn(cpu, problem)(jobs, report);
      const { pause, onWork } = monitor;
      return soloRunner({ engine, problem, pause, onWork, weights: prepared.data.weights })(jobs, report);
    };
    const takesPartitions = small && placement.cpu !== undefined;
    return {
      problem,
      rows: undefined,
      takesPartitions,
      run: monitor.watching(run, problem.rows),
      close: () => undefined,
    };
  }

  private sampleFor(groups: number): Sample {
    const { data, columns, labels } = this.prepared;
    const { whole, init, seed } = this.search;
    const partition = init instanceof Int32Array ? init : undefined;
    const perStratum = Math.max(ROWS_PER_KNOWN_CLASS, partition ? 4 * columns.length : 0);
    const request = { ...data, width: columns.length, groups, strata: partition ?? labels, perStratum };
    const rows = chooseSample(request, new Random(seed, 'sample'));
    return !rows && whole.takesPartitions ? whole : this.openSample(rows);
  }

  private openSample(subset: Int32Array | undefined): Sample {
    const { prepared, settings, plan, monitor } = this;
    const rows = workingRows(prepared, REACH.float64, subset);
    const size = rows.weights?.reduce((sum, weight) => sum + weight, 0) ?? rows.rows;
    const problem = { ...this.problem, rows: rows.rows, size };
    let capacity = plan.capacity;
    let cpu: Cpu | undefined;
    const release = (): void => {
      cpu?.engine.dispose();
      cpu = undefined;
    };
    const run: Runner = (jobs, report) => {
      const larger = enlarged(capacity, sizesIn(jobs));
      if (larger) release();
      capacity = larger ?? capacity;
      cpu ??= openCpu(rows, capacity, threadsFor(settings, plan, rows.rows));
      return this.runnerOn(cpu, problem)(jobs, report);
    };
    const sample = {
      problem,
      rows: subset,
      takesPartitions: true,
      run: monitor.watching(run, rows.rows),
      close: release,
    };
    this.open.add(sample);
    return sample;
  }

  private runnerOn(cpu: Cpu, problem: Problem): Runner {
    const { pause, onWork } = this.monitor;
    const rows = this.cpuRows.get(cpu) ?? new CpuRows(cpu.engine.sweeper);
    this.cpuRows.set(cpu, rows);
    const host = { ...rows.hosting(problem), pause, onWork };
    // A lone job has the threads share its passes instead.
    const alone = soloRunner({ ...host, engine: cpu.engine });
    return (jobs, report) => (jobs.length > 1 && cpu.team ? cpu.team.runner(host) : alone)(jobs, report);
  }
}

/** Sets up the samples of a search, and its runs over all rows. */
import type { Placement } from '../backends/placement.js';
import type { Prepared } from '../data/prepare.js';
import type { Problem } from '../estimate/steps.js';
import { roundingNoise } from '../estimate/stopping.js';
import { VARIANCE_FLOOR, geometryOf } from '../model/frame.js';
import { Random } from '../numerics/random.js';
import type { SampleRequest } from './queue-contract.js';
import { Budget, passWork } from '../search/budget.js';
import type { Runner, Sample, Search } from '../search/context.js';
import { chooseSample, hasSample } from '../search/sample.js';
import type { Monitor } from './monitor.js';
import type { FitSettings } from '../options/settings.js';
import type { Plan } from '../search/plan.js';
import { gpuFor, runnerOn } from './runners.js';
import type { SampleRunner, Setting } from './runners.js';

/** Below this work of one pass for every candidate, starting a worker takes longer than the fit. */
const THREADS_WORTHWHILE = 4e6;
/** Enough to estimate a known class, however rare it is in the data. */
const ROWS_PER_KNOWN_CLASS = 100;

export function threadsFor(
  { threads, bootstrap }: FitSettings,
  { method, candidates }: Plan,
  rows: number,
): number {
  const work = candidates.all.reduce((sum, { spec }) => sum + passWork(spec, rows), 0);
  return method === 'grid' && bootstrap === undefined && work < THREADS_WORTHWHILE ? 1 : threads;
}

export class Samples {
  readonly search: Search;
  /** Runs jobs on all rows, outside the search's budget and progress. */
  readonly replicates: Runner;
  private readonly problem: Problem;
  private readonly open = new Set<SampleRunner>();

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
    this.replicates = this.runnerFor({
      whole: true,
      subset: undefined,
      takesPartitions: false,
      problem: this.problem,
    }).run;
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
    for (const runner of this.open) runner.close();
  }

  private settingFor(problem: Problem): Setting {
    const { prepared, placement, plan, settings, monitor } = this;
    const host = { problem, pause: monitor.pause, onWork: monitor.onWork };
    return {
      view: prepared,
      placement,
      capacity: plan.capacity,
      threads: threadsFor(settings, plan, problem.rows),
      host,
    };
  }

  /** A local runner opens nothing until it gets jobs, so it costs nothing beside a queue. */
  private runnerFor(sample: Omit<SampleRequest, 'capacity'>): Pick<Sample, 'run'> & { close: () => void } {
    const setting = this.settingFor(sample.problem);
    const local = runnerOn(sample, setting);
    this.open.add(local);
    const { groups, factors } = setting.capacity;
    const queued = this.placement.queue?.runner({ ...sample, capacity: { groups, factors } }, local.run);
    return { run: queued ?? local.run, close: () => local.close() };
  }

  private allRows(): Sample {
    const { placement, problem, monitor, prepared } = this;
    const setting = this.settingFor(problem);
    const small = !hasSample(problem.rows, this.plan.sampledGroups, prepared.columns.length);
    const takesPartitions = small && (placement.cpu ?? gpuFor(setting, problem.rows)) !== undefined;
    const runner = this.runnerFor({ whole: true, subset: undefined, takesPartitions, problem });
    return {
      problem,
      rows: undefined,
      takesPartitions,
      run: monitor.watching(runner.run, problem.rows),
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
    const { weights } = this.prepared.data;
    const rows = subset?.length ?? this.problem.rows;
    const size = subset ? subset.reduce((sum, row) => sum + (weights?.[row] ?? 1), 0) : this.problem.size;
    const problem = { ...this.problem, rows, size };
    const runner = this.runnerFor({ whole: false, subset, takesPartitions: true, problem });
    return {
      problem,
      rows: subset,
      takesPartitions: true,
      run: this.monitor.watching(runner.run, rows),
      close: runner.close,
    };
  }
}

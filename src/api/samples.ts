/** Sets up where a search runs: the sample on the CPU, and all rows on the chosen back end. */
import { SimdEngine } from '../../kernels/simd/engine.js';
import type { Placement } from '../backends/choose.js';
import { openCpu } from '../backends/cpu.js';
import type { Cpu } from '../backends/cpu.js';
import type { Prepared } from '../data/prepare.js';
import { REACH, workingRows } from '../data/working.js';
import type { Problem } from '../estimate/steps.js';
import { roundingNoise } from '../estimate/stopping.js';
import { VARIANCE_FLOOR, geometryOf } from '../model/frame.js';
import { Random } from '../numerics/random.js';
import type { Runner, Search, Sample } from '../search/context.js';
import { passCost } from '../search/effort.js';
import { chooseSample } from '../search/sample.js';
import type { Init } from '../search/search.js';
import { CpuRows } from '../search/starts.js';
import { soloRunner } from '../threads/team.js';
import type { Monitor } from './monitor.js';
import type { FitSettings } from './options.js';
import type { Plan } from './plan.js';

/** Below this cost of one pass for every candidate, starting a worker takes longer than the fit. */
const THREADS_WORTHWHILE = 2e6;
const ROWS_PER_KNOWN_CLASS = 100;

export function threadsFor({ threads }: FitSettings, { candidates }: Plan, rows: number): number {
  return candidates.reduce((sum, { spec }) => sum + passCost(spec, rows), 0) < THREADS_WORTHWHILE
    ? 1
    : threads;
}

function cpuSample({ engine: { sweeper }, team }: Cpu, problem: Problem, monitor: Monitor): Sample {
  const host = {
    engine: new SimdEngine(sweeper),
    problem,
    pause: monitor.pause,
    sample: new CpuRows(sweeper),
  };
  return { problem, run: monitored(team?.runner(host) ?? soloRunner(host), monitor) };
}

function monitored(run: Runner, monitor: Monitor): Runner {
  return (jobs, report) =>
    run(jobs, (index, result) => {
      monitor.complete(index);
      report(index, result);
    });
}

export interface Samples {
  readonly search: Search;
  readonly init: Init | undefined;
  dispose(): void;
}

export function openSamples(
  prepared: Prepared,
  settings: FitSettings,
  plan: Plan,
  placement: Placement,
  monitor: Monitor,
): Samples {
  const { data, frame, names, columns, labels } = prepared;
  const { engine } = placement;
  const geometry = geometryOf(frame, names.length, VARIANCE_FLOOR[engine.precision], prepared.units);
  const problem: Problem = { geometry, rows: data.rows, size: prepared.size, names };
  const partition = plan.init instanceof Int32Array ? plan.init : undefined;
  const perStratum = Math.max(ROWS_PER_KNOWN_CLASS, partition ? 4 * columns.length : 0);
  const request = {
    ...data,
    width: columns.length,
    groups: plan.capacity.groups,
    strata: partition ?? labels,
    perStratum,
  };
  const subset = chooseSample(request, new Random(settings.seed, 'sample'));

  let whole: Sample = {
    problem,
    run: monitored(soloRunner({ engine, problem, pause: monitor.pause }), monitor),
  };
  let sample = whole;
  let own: Cpu | undefined;
  if (placement.cpu && !subset) whole = sample = cpuSample(placement.cpu, problem, monitor);
  else if (!plan.init || partition) {
    const rows = workingRows(prepared, REACH.float64, subset);
    own = openCpu(rows, plan.capacity, threadsFor(settings, plan, rows.rows));
    const size = rows.weights?.reduce((sum, weight) => sum + weight, 0) ?? rows.rows;
    sample = cpuSample(own, { ...problem, rows: rows.rows, size }, monitor);
  }
  const search: Search = {
    sample,
    whole,
    algorithm: settings.algorithm,
    limits: { tolerance: settings.tolerance, maxIterations: settings.maxIterations },
    noise: Math.max(1e-7, roundingNoise({ engine, problem })),
    seed: settings.seed,
    starts: settings.starts,
    hasLabels: labels !== undefined,
    autoSlopes: settings.slopes === 'auto' && settings.tails !== 'separate',
    begin: (stage, jobs, share) =>
      monitor.begin(
        stage,
        jobs.map((job) => passCost(job.spec, 0) * job.starts.length),
        share,
      ),
  };
  return {
    search,
    init: partition && subset ? subset.map((row) => partition[row]) : plan.init,
    dispose: () => own?.engine.dispose(),
  };
}

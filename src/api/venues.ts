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
import type { Runner, Search, Venue } from '../search/context.js';
import { passCost } from '../search/effort.js';
import { chooseSample } from '../search/sample.js';
import type { Init } from '../search/search.js';
import { Sample } from '../search/starts.js';
import { soloRunner } from '../threads/team.js';
import type { Monitor } from './monitor.js';
import type { FitSettings } from './options.js';
import type { Plan } from './plan.js';

/** Below this cost of one pass for every candidate, starting a worker takes longer than the fit. */
const THREADS_WORTHWHILE = 2e6;
const ROWS_PER_KNOWN_CLASS = 100;

export function threadsFor({ threads }: FitSettings, { entries }: Plan, rows: number): number {
  return entries.reduce((sum, { spec }) => sum + passCost(spec, rows), 0) < THREADS_WORTHWHILE ? 1 : threads;
}

function sampleVenue({ engine: { sweeper }, team }: Cpu, problem: Problem, monitor: Monitor): Venue {
  const track = {
    engine: new SimdEngine(sweeper),
    problem,
    pause: monitor.pause,
    sample: new Sample(sweeper),
  };
  return { problem, run: monitored(team?.runner(track) ?? soloRunner(track), monitor) };
}

function monitored(run: Runner, monitor: Monitor): Runner {
  return (races, report) =>
    run(races, (index, result) => {
      monitor.complete(index);
      report(index, result);
    });
}

export interface Arena {
  readonly search: Search;
  readonly init: Init | undefined;
  dispose(): void;
}

export function openArena(
  prepared: Prepared,
  settings: FitSettings,
  plan: Plan,
  placement: Placement,
  monitor: Monitor,
): Arena {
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

  let whole: Venue = {
    problem,
    run: monitored(soloRunner({ engine, problem, pause: monitor.pause }), monitor),
  };
  let sample = whole;
  let own: Cpu | undefined;
  if (placement.cpu && !subset) whole = sample = sampleVenue(placement.cpu, problem, monitor);
  else if (!plan.init || partition) {
    const rows = workingRows(prepared, REACH.float64, subset);
    own = openCpu(rows, plan.capacity, threadsFor(settings, plan, rows.rows));
    const size = rows.weights?.reduce((sum, weight) => sum + weight, 0) ?? rows.rows;
    sample = sampleVenue(own, { ...problem, rows: rows.rows, size }, monitor);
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
    begin: (stage, races, share) =>
      monitor.begin(
        stage,
        races.map((race) => passCost(race.spec, 0) * race.starts.length),
        share,
      ),
  };
  return {
    search,
    init: partition && subset ? subset.map((row) => partition[row]) : plan.init,
    dispose: () => own?.engine.dispose(),
  };
}

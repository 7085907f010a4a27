/** Fits many small groups from a partition, for a few iterations. A group that runs out of rows is removed. */
import type { Rows } from '../../kernels/engine.js';
import { openCpu } from '../run/backends/cpu.js';
import { rowsNeeded } from '../estimate/degeneracy.js';
import type { Monitor } from '../run/monitor.js';
import { CpuRows } from '../run/cpu-rows.js';
import type { Job, JobResult, Solution } from '../estimate/jobs/job.js';
import { runStarts } from '../estimate/jobs/run-starts.js';
import { LIMITS } from '../limits.js';
import { convert, regroupModel } from '../model/convert.js';
import { VARIANCE_FLOOR } from '../model/frame.js';
import type { Geometry } from '../model/frame.js';
import { modelOf } from '../model/parameters.js';
import { createSpec, mostFactors } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { range } from '../model/numerics/dense.js';
import { sizesOf } from '../estimate/starts/clustering.js';
import { hosting } from '../estimate/starts/host.js';
import type { Start } from '../estimate/starts/starts.js';
import { SPARE_ROWS } from '../tuning.js';
import type { Graph } from './graph.js';
import { membershipsOf } from './memberships.js';
import type { Memberships } from './memberships.js';
import { FACTORS, ITERATIONS } from './thresholds.js';

/** The fixed ν of these fits. Its tails are heavy enough for stray rows, and small groups could not estimate their own. */
const DF = 8;

export interface PartitionFit {
  readonly spec: Spec;
  readonly solution: Solution;
  /** The partition's number for each group. */
  readonly kept: number[];
}

export interface PartitionTask {
  /** Undefined if no such model can be fitted. */
  specFor(groups: number): Spec | undefined;
  /** Runs a job on the partition's rows if it starts from that, and otherwise on all. */
  run(job: Job): Promise<JobResult>;
  readonly geometry: Geometry;
  /** n */
  readonly size: number;
  readonly seed: number;
}

/** Undefined if the fit degenerates, and no one group is at fault. */
export async function fitFromPartition(
  task: PartitionTask,
  partition: Int32Array,
  iterations: number,
): Promise<PartitionFit | undefined> {
  const sizes = sizesOf(
    partition,
    partition.reduce((most, group) => Math.max(most, group + 1), 0),
  );
  const two = task.specFor(2);
  const least = two ? rowsNeeded(two) + SPARE_ROWS : Infinity;
  let kept = range(sizes.length)
    .filter((g) => sizes[g] >= least)
    .sort((a, b) => sizes[b] - sizes[a])
    .slice(0, LIMITS.groups);
  const run = (spec: Spec, start: Start, maxIterations: number): Promise<JobResult> =>
    task.run({
      spec,
      starts: [start],
      mode: 'values' in start ? 'finish' : 'seed',
      algorithm: 'fast',
      limits: { tolerance: 0, maxIterations },
      stream: `${task.seed}/patches`,
    });
  let spec = task.specFor(kept.length);
  if (!spec) return undefined;
  const seeded = await run(
    spec,
    { kind: 'partition', partition: partition.map((group) => kept.indexOf(group)) },
    0,
  );
  let values = (seeded.best ?? seeded.failure)?.values;
  for (let left = iterations; values;) {
    const { best, failure } = await run(spec, { kind: 'values', values }, left);
    if (best) return { spec, solution: best, kept };
    if (failure?.flaw.group === undefined) break;
    const needed = rowsNeeded(spec);
    const sound: number[] = range(spec.groups).filter(
      (g) => g !== failure.flaw.group && failure.proportions[g] * task.size >= needed,
    );
    const model = regroupModel(modelOf(spec, failure), sound);
    [kept, spec] = [sound.map((g) => kept[g]), task.specFor(sound.length)];
    if (!spec) break;
    values = convert(model, spec, task.geometry).values;
    left = Math.max(1, left - failure.trace.length + 1);
  }
  return undefined;
}

/**
 * A mixture on the coordinates, started from Louvain's communities. Their boundaries were chosen to cut few edges, so
 * the cut test would pass them all; a mixture's boundaries can be tested.
 */
export async function mixtureOnCoordinates(
  { coordinates }: Graph,
  communities: Int32Array,
  { threads, seed }: { threads: number; seed: number },
  { pause, count: onWork }: Monitor,
): Promise<Memberships | undefined> {
  const { rows: size, width, values } = coordinates;
  const rows: Rows = {
    rows: size,
    width,
    fill: (start, count, target) => target.set(values.subarray(start * width, (start + count) * width)),
  };
  const factors = Math.min(FACTORS, mostFactors(width, true));
  const layout = { others: 0, levels: [], predictors: undefined, rounding: undefined, incomplete: false };
  const family = { factors, covariates: width, slopes: 'none', tails: 'joint', df: DF, layout } as const;
  const geometry = {
    metric: new Float64Array(width).fill(1),
    origin: new Float64Array(width),
    floor: VARIANCE_FLOOR.float64,
  };
  const groups = Math.min(LIMITS.groups, new Set(communities).size);
  const { engine } = openCpu(rows, { groups, factors }, threads);
  try {
    const problem = { geometry, rows: size, size, names: range(width).map(String) };
    const host = { ...hosting(new CpuRows(engine.sweeper), problem), engine, pause, onWork };
    const specFor = (count: number): Spec | undefined =>
      count > 1 ? createSpec('UUCC', { ...family, groups: count }) : undefined;
    const fit = await fitFromPartition(
      { specFor, run: (job) => runStarts(job, host), geometry, size, seed },
      communities,
      ITERATIONS.onCoordinates,
    );
    return fit && (await membershipsOf(modelOf(fit.spec, fit.solution), engine, size));
  } finally {
    engine.dispose();
  }
}

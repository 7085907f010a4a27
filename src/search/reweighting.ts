/** One refit of the bootstrap: the same rows, with random weights. None is dropped, so small groups survive. */
import { range } from '../numerics/dense.js';
import { Random } from '../numerics/random.js';
import { clustersOf } from './clustering.js';
import { runStarts } from './job.js';
import type { Host, Job, JobResult } from './job.js';
import type { SampleRows } from './sample-rows.js';

export interface Reweighting {
  readonly kind: 'reweighted';
  /** Whether a row's weight counts so many rows, each of which is to get a random weight of its own. */
  readonly counts: boolean;
}

/** Exponential with mean 1, and so gamma for a count. They are scaled to the same sum as before. */
function randomWeights(
  { count, weights }: SampleRows,
  counts: boolean,
  size: number,
  random: Random,
): Float64Array {
  const drawn = new Float64Array(count);
  let sum = 0;
  for (let i = 0; i < count; i++) {
    const weight = weights?.[i] ?? 1;
    if (weight > 0)
      drawn[i] = counts && weight !== 1 ? random.gamma(weight) : -weight * Math.log(random.uniform());
    sum += drawn[i];
  }
  return drawn.map((weight) => (weight * size) / sum);
}

/** The clusters of the fit that refits start from. Jobs of one batch share its values, so a thread finds them once. */
const originals = new WeakMap<Float64Array, Uint8Array>();

/** The job's only start is the fit itself. The result has `overlaps` if the refit is sound. */
export async function refit(
  job: Job,
  { counts }: Reweighting,
  host: Host & { sample: SampleRows },
): Promise<JobResult> {
  const { spec, starts, stream } = job;
  const { sample, problem } = host;
  const [start] = starts;
  if (!('values' in start)) throw new Error('A refit starts from parameters.');
  const weights = randomWeights(sample, counts, problem.size, new Random(stream));
  const result = await runStarts(job, {
    ...host,
    weights,
    engine: sample.engine({ weights, labels: sample.labels }),
  });
  if (!result.best) return result;
  const steps = sample.cache.get(spec, host);
  const before = originals.get(start.values) ?? (await clustersOf(steps, start.values));
  originals.set(start.values, before);
  const after = await clustersOf(steps, result.best.values);
  const overlaps = range(spec.groups).map(() => new Float64Array(spec.groups));
  before.forEach((cluster, i) => (overlaps[cluster][after[i]] += sample.weights?.[i] ?? 1));
  return { ...result, overlaps };
}

/** One refit of the bootstrap: the same rows, with random weights. None is dropped, so small groups survive. */
import type { Rows } from '../../../kernels/engine.js';
import { range } from '../../model/numerics/dense.js';
import { Random } from '../../model/numerics/random.js';
import { clusteringOf } from '../starts/clustering.js';
import { rowsOf } from '../starts/host.js';
import type { Host, SampleRows } from '../starts/host.js';
import type { Job, JobResult, Reweighting } from './job.js';
import { runStarts } from './run-starts.js';

/** Exponential with mean 1, and so gamma for a count. They are scaled to the same sum as before. */
export function randomWeights(
  { count, weights }: Pick<SampleRows, 'count' | 'weights'>,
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

/** The clusters of the fit that refits start from. All refits on the same rows share them, so a thread finds them once. */
const originals = new WeakMap<Rows, { values: Float64Array; clusters: Uint8Array }>();

/** The job's only start is the fit itself. The result has `overlaps` if the refit is sound. */
export async function refit(job: Job, { counts }: Reweighting, host: Host): Promise<JobResult> {
  const { spec, starts, stream } = job;
  const sample = rowsOf(host);
  const [start] = starts;
  if (!('values' in start)) throw new Error('A refit starts from parameters.');
  const weights = randomWeights(sample, counts, host.problem.size, new Random(stream));
  const result = await runStarts(job, {
    ...host,
    weights,
    engine: sample.engine({ weights, labels: sample.labels }),
  });
  if (!result.best) return result;
  const clustersOf = async (values: Float64Array): Promise<Uint8Array> =>
    (await clusteringOf(sample.cache.get(spec, host), values, undefined)).clusters;
  const known = originals.get(sample.rows);
  const isKnown =
    known?.values.length === start.values.length &&
    known.values.every((value, at) => value === start.values[at]);
  const before = isKnown ? known.clusters : await clustersOf(start.values);
  originals.set(sample.rows, { values: start.values, clusters: before });
  const after = await clustersOf(result.best.values);
  const overlaps = range(spec.groups).map(() => new Float64Array(spec.groups));
  before.forEach((cluster, i) => (overlaps[cluster][after[i]] += sample.weights?.[i] ?? 1));
  return { ...result, overlaps };
}

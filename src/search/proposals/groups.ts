/** Steps that split and merge groups. On large data they are worked out on some rows of each group. */
import type { Sample } from '../../run/placed-data.js';
import type { Job, Solution } from '../../estimate/jobs/job.js';
import { findSplits } from '../../estimate/jobs/splits.js';
import { modelOf } from '../../model/parameters.js';
import { createSpec, keyOf, widthOf } from '../../model/spec.js';
import { Random } from '../../model/numerics/random.js';
import { membersOf, restrict, sizesOf } from '../../estimate/starts/clustering.js';
import type { Clustering } from '../../estimate/starts/clustering.js';
import { SplitMerge, outlyingRows } from '../../estimate/starts/split-merge.js';
import type { Change } from '../../estimate/starts/split-merge.js';
import { standIn } from '../../estimate/starts/stand-in.js';
import { ROWS_PER_GROUP, SAMPLE, SPLIT_ROWS } from '../../tuning.js';
import { runJobs } from '../context.js';
import type { Region } from '../region.js';
import { converted } from '../round.js';
import type { Proposal } from '../round.js';
import type { Fit, SampleFits } from '../sample-fits.js';

interface Examined {
  readonly splitMerge: SplitMerge;
  /** The rows that its partitions are of. */
  readonly sample: Sample;
  readonly stream: string;
}

/** The trial splits of each fit, which its long and its short steps both use. */
const examined = new WeakMap<Solution, Examined>();

/** Runs jobs on a sample. If that is a copy of some rows, its memory is freed afterwards. */
async function resultsOn(fits: SampleFits, sample: Sample, jobs: Job[]): Promise<(Solution | undefined)[]> {
  const results: (Solution | undefined)[] = [];
  try {
    await runJobs(
      fits.search,
      sample,
      jobs,
      ({ best, failure }, at) => (results[at] = best ?? (jobs[at].mode === 'seed' ? failure : undefined)),
    );
  } finally {
    if (sample !== fits.sample) sample.close();
  }
  return results;
}

async function examine(fits: SampleFits, fit: Fit, whole: Clustering): Promise<Examined> {
  const { search } = fits;
  const { spec, candidate, solution } = fit;
  const stream = `${fits.nextStream()}/regroup/${keyOf(spec)}`;
  const { weights } = search.prepared.data;
  const counts = (row: number): boolean => weights?.[fits.sample.rows?.[row] ?? row] !== 0;
  const sizes = sizesOf(whole.clusters, spec.groups);
  let clustering = whole;
  const rows = new Int32Array(whole.clusters.length).map((_, row) => row);
  let outlying = outlyingRows(whole, weights ? rows.filter(counts) : rows, spec.factors);
  let members = membersOf(whole.clusters, spec.groups);
  let { sample } = fits;
  if (!sample.takesPartitions) {
    const random = new Random(stream);
    const most = Math.floor(Math.max(ROWS_PER_GROUP, Math.min(SPLIT_ROWS, SAMPLE.values / widthOf(spec))));
    const some = (own: Int32Array): Int32Array => random.subset(own.length, most).map((at) => own[at]);
    const [founders, typical] = [
      some(outlying),
      members.map((own) => some(weights ? own.filter(counts) : own)),
    ];
    const chosen = Int32Array.from(new Set([founders, ...typical].flatMap((own) => [...own]))).sort();
    const places = new Map(Array.from(chosen, (row, at) => [row, at]));
    [outlying, ...members] = [founders, ...typical].map((own) =>
      own.map((row) => places.get(row) ?? 0).sort(),
    );
    clustering = restrict(clustering, chosen);
    sample = search.placed.open(chosen);
  }
  const model = modelOf(spec, solution);
  const larger = createSpec(candidate.codes[0], { ...spec, groups: 2 });
  const request = { model, larger, geometry: sample.problem.geometry, members, sizes, stream };
  const splits = await findSplits(request, (jobs) => resultsOn(fits, sample, jobs));
  const classes = search.prepared.classes.length;
  return { splitMerge: new SplitMerge({ model, clustering, splits, outlying, classes }), sample, stream };
}

export type Choice = Change | undefined | false;

/** Proposes the changes that `choose` picks, once each group's split has been tried. One that adds groups is also tried with `otherFactors`. */
export async function splitsAndMerges(
  region: Region,
  from: Fit,
  choose: (splitMerge: SplitMerge) => Choice[],
  otherFactors = from.spec.factors,
): Promise<Proposal[]> {
  const { fits } = region;
  const { solution, spec } = from;
  // The user's partition is the only start, so its groups are not split or merged.
  if (!solution.clustering || fits.search.init || region.fixed.groups === 1) return [];
  const known = examined.get(solution) ?? (await examine(fits, from, solution.clustering));
  examined.set(solution, known);
  const { splitMerge, sample, stream } = known;
  const random = new Random(stream, 'starts');
  const seeds = choose(splitMerge).flatMap((change) => {
    if (!change) return [];
    const groups = spec.groups + change.splits.length - change.merges.length;
    return [...new Set([spec.factors, groups > spec.groups ? otherFactors : spec.factors])].flatMap(
      (factors) => {
        const candidate = region.at(from.candidate, groups, factors);
        if (!candidate) return [];
        const own = sample === fits.sample ? fits.specOf(candidate) : standIn(candidate.spec);
        return {
          candidate,
          spec: own,
          starts: [splitMerge.startOf(change, own, sample.problem.geometry, random)],
        };
      },
    );
  });
  if (sample === fits.sample) return seeds;
  const limits = { tolerance: 0, maxIterations: 0 };
  const jobs = seeds.map((seed): Job => ({
    spec: seed.spec,
    starts: seed.starts,
    mode: 'seed',
    algorithm: 'fast',
    limits,
    stream,
  }));
  return (await resultsOn(fits, sample, jobs)).flatMap((seeded, at) =>
    seeded && Number.isFinite(seeded.logLik)
      ? converted(fits, { spec: seeds[at].spec, solution: seeded }, seeds[at].candidate)
      : [],
  );
}

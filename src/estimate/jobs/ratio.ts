/**
 * The likelihood ratio of two numbers of groups, on the data or on rows drawn from the smaller fit. Both get the same
 * short search, because a more thorough search of the data alone would favour rejection.
 */
import { convert } from '../../model/convert.js';
import { modelOf } from '../../model/parameters.js';
import type { Spec } from '../../model/spec.js';
import { Random } from '../../model/numerics/random.js';
import { membersOf, sizesOf } from '../starts/clustering.js';
import { hosting, rowsOf } from '../starts/host.js';
import type { Host } from '../starts/host.js';
import { SplitMerge, outlyingRows } from '../starts/split-merge.js';
import type { Start } from '../starts/starts.js';
import type { Job, JobResult, Ratio, Solution } from './job.js';
import { redrawn } from './redraw.js';
import { runStarts } from './run-starts.js';
import { findSplits } from './splits.js';

async function compareSizes(job: Job, larger: Spec, host: Host): Promise<JobResult> {
  const { spec: smaller, stream } = job;
  const { geometry } = host.problem;
  const { labels, weights } = rowsOf(host);
  const random = new Random(stream, 'regroup');
  let work = 0;
  async function run(jobs: Job[]): Promise<(Solution | undefined)[]> {
    const results: JobResult[] = [];
    for (const one of jobs) results.push(await runStarts(one, host));
    for (const result of results) work += result.work;
    return results.map(({ best }) => best);
  }
  async function bestOf(
    spec: Spec,
    starts: Start[],
    step: string,
    target = -Infinity,
  ): Promise<Solution | undefined> {
    const [best] = await run([
      { ...job, spec, starts, limits: { ...job.limits, target }, stream: `${stream}/${step}` },
    ]);
    return best && best.logLik > target ? best : undefined;
  }
  /** Starts for one of the two models, from the groups of the other's fit. */
  async function splitsAndMerges(from: Spec, fit: Solution | undefined, to: Spec): Promise<Start[]> {
    const clustering = fit?.clustering;
    if (!fit || !clustering) return [];
    const model = modelOf(from, fit);
    const { clusters, groups } = clustering;
    const [members, sizes] = [membersOf(clusters, groups), sizesOf(clusters, groups)];
    // A single group is not split here, because the fresh starts already divide it.
    const splits =
      to === larger && groups > 1
        ? await findSplits({ model, larger, geometry, members, sizes, stream }, run)
        : [];
    const rows = Int32Array.from(clusters.keys()).filter((row) => weights?.[row] !== 0);
    const classes = labels?.reduce((count, label) => Math.max(count, label + 1), 0) ?? 0;
    const outlying = outlyingRows(clustering, rows, from.factors);
    const splitMerge = new SplitMerge({ model, clustering, splits, outlying, classes });
    const changes = [splitMerge.changeTo(to.groups), splitMerge.changeToOutlying(to.groups)];
    return changes.flatMap((change) => (change ? splitMerge.startOf(change, to, geometry, random) : []));
  }
  // A model with one group has no partition to choose, so it needs few starts.
  const first = await bestOf(smaller, smaller.groups > 1 ? job.starts : job.starts.slice(0, 1), 'smaller');
  if (!first) return { best: undefined, failure: undefined, work };
  const { values } = convert(modelOf(smaller, first), larger, geometry, random);
  const divided = await splitsAndMerges(smaller, first, larger);
  const more = await bestOf(larger, [...job.starts, ...divided, { kind: 'values', values }], 'larger');
  const merged = smaller.groups > 1 ? await splitsAndMerges(larger, more, smaller) : [];
  const best =
    (merged.length > 0 ? await bestOf(smaller, merged, 'merged', first.logLik) : undefined) ?? first;
  // The larger model contains the smaller, so it can do no worse, even where its own fits are degenerate.
  const statistic = 2 * Math.max(0, (more?.logLik ?? -Infinity) - best.logLik);
  return { best: { ...best, clustering: undefined }, failure: undefined, work, statistic };
}

/** The result has `statistic`, unless the smaller model has no sound fit. */
export async function likelihoodRatio(job: Job, { larger, source }: Ratio, host: Host): Promise<JobResult> {
  if (!source) return compareSizes(job, larger, host);
  const sample = rowsOf(host);
  const drawn = sample.beside(redrawn(sample.rows, source, new Random(job.stream, 'rows')), larger);
  try {
    return {
      ...(await compareSizes(job, larger, { ...host, ...hosting(drawn, host.problem) })),
      best: undefined,
    };
  } finally {
    drawn.release();
  }
}

/**
 * Fits two groups to the rows of each group of a fit. Trying all groups in this way costs as much as one fit of two
 * groups to all rows.
 */
import { rowsNeeded } from '../degeneracy.js';
import { convert, regroupModel } from '../../model/convert.js';
import { countParameters } from '../../model/count.js';
import type { Geometry } from '../../model/frame.js';
import type { Model } from '../../model/parameters.js';
import { withGroups } from '../../model/spec.js';
import type { Spec } from '../../model/spec.js';
import type { Split } from '../starts/split-merge.js';
import { standIn } from '../starts/stand-in.js';
import type { Start } from '../starts/starts.js';
import { SPARE_ROWS, SPLIT_ITERATIONS } from '../../tuning.js';
import type { Job, Solution } from './job.js';

export interface SplitRequest {
  readonly model: Model;
  /** The model with one more group. It says what groups share, which a model of one group leaves open. */
  readonly larger: Spec;
  readonly geometry: Geometry;
  /** The rows of each group that are at hand, and how many it has in all. */
  readonly members: Int32Array[];
  readonly sizes: Float64Array;
  readonly stream: string;
}

/** The group's rows fitted as one group, and as two. */
function jobsFor(
  { model, larger, geometry, stream }: SplitRequest,
  group: number,
  subset: Int32Array,
): Job[] {
  const [one, two] = [1, 2].map((groups) => standIn(withGroups(larger, groups), subset.length));
  if (subset.length < 2 * (rowsNeeded(two) + SPARE_ROWS)) return [];
  const job = (spec: Spec, starts: Start[]): Job => ({
    spec,
    starts,
    subset,
    mode: 'compare',
    algorithm: 'fast',
    limits: { tolerance: 1, maxIterations: Infinity },
    allowance: SPLIT_ITERATIONS,
    stream: `${stream}/${group}`,
  });
  const { values } = convert(regroupModel(model, [group]), one, geometry);
  const halves = [0, 1].map((number): Start => ({ kind: 'fresh', number }));
  return [job(one, [{ kind: 'values', values }]), job(two, halves)];
}

/** The groups that can be split, with the largest gain first. `run` gives each job's best fit. */
export async function findSplits(
  request: SplitRequest,
  run: (jobs: Job[]) => Promise<(Solution | undefined)[]>,
): Promise<Split[]> {
  const tests = request.members
    .map((subset, group) => ({ group, subset, jobs: jobsFor(request, group, subset) }))
    .filter(({ jobs }) => jobs.length > 0);
  const fits = await run(tests.flatMap(({ jobs }) => jobs));
  const splits = tests.flatMap(({ group, subset, jobs }, at): Split[] => {
    const [one, two] = [fits[2 * at], fits[2 * at + 1]];
    const halves = two?.clustering?.clusters;
    if (!one || !two || !halves) return [];
    // The gain that a split has by chance, about one unit for each new parameter, is taken off before the rest is
    // scaled up to all rows.
    const chance = countParameters(jobs[1].spec) - countParameters(jobs[0].spec);
    const gain = chance + ((two.logLik - one.logLik - chance) * request.sizes[group]) / subset.length;
    return [{ group, gain, founders: subset.filter((_, i) => halves[i] === 1) }];
  });
  return splits.sort((a, b) => b.gain - a.gain);
}

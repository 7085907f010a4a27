/** Tries each group of a fit as two, on that group's rows alone. So all groups cost as much as two would on all rows. */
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
  /** Its letters with several groups, which a model with one does not tell. */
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
    // A split gains about one unit for each new parameter by chance, which does not grow with the rows.
    const chance = countParameters(jobs[1].spec) - countParameters(jobs[0].spec);
    const gain = chance + ((two.logLik - one.logLik - chance) * request.sizes[group]) / subset.length;
    return [{ group, gain, founders: subset.filter((_, i) => halves[i] === 1) }];
  });
  return splits.sort((a, b) => b.gain - a.gain);
}

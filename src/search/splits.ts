/** Tries each group of a fit as two, on that group's rows alone. So all groups cost as much as two would on all rows. */
import { rowsNeeded } from '../estimate/degeneracy.js';
import type { ModelCode } from '../model/codes.js';
import { convert, regroupModel } from '../model/convert.js';
import type { Model } from '../model/parameters.js';
import { countParameters } from '../model/count.js';
import { createSpec, predictorsOf, withFactorSlopes } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { runJobs } from './context.js';
import type { Sample, Search } from './context.js';
import type { Job, Solution } from '../jobs/job.js';
import { highest } from '../starts/partitions.js';
import { ROWS_PER_SLOPE, standIn } from './sample.js';
import type { Start } from '../starts/starts.js';

/** Two true groups in one show within a few iterations; what comes later is mostly noise. */
const ITERATIONS = 6;
/** One start looks for a small group among this share of the rows, those that fit worst. */
const WORST_SHARE = 0.1;

export interface Split {
  readonly group: number;
  /** The log-likelihood that it is likely to gain on all the group's rows. */
  readonly gain: number;
  /** The rows of the sample that found the new group. */
  readonly founders: Int32Array;
}

export interface SplitRequest {
  readonly sample: Sample;
  readonly code: ModelCode;
  readonly model: Model;
  /** The sample's rows in each group, and each row's log-density. */
  readonly members: Int32Array[];
  readonly logDensity: Float32Array;
  /** How many rows each group has, of which the sample may hold only some. */
  readonly sizes: Float64Array;
  readonly stream: string;
}

function localSpec({ code, model }: SplitRequest, groups: number, rows: number): Spec {
  const spec = standIn(createSpec(code, { ...model.spec, groups }));
  const thin = spec.slopes === 'full' && rows < ROWS_PER_SLOPE * (predictorsOf(spec) + 1);
  return thin ? withFactorSlopes(spec) : spec;
}

/** The group's rows fitted as one group, and as two. */
function jobsFor(search: Search, request: SplitRequest, group: number, subset: Int32Array): Job[] {
  const [one, two] = [1, 2].map((groups) => localSpec(request, groups, subset.length));
  const least = rowsNeeded(two) + 2;
  if (subset.length < 2 * least) return [];
  const { values } = convert(regroupModel(request.model, [group]), one, request.sample.problem.geometry);
  const partition = new Int32Array(subset.length);
  const misfit = (at: number): number => -request.logDensity[subset[at]];
  const positions = subset.map((_, at) => at);
  for (const at of highest(positions, misfit, Math.max(least, WORST_SHARE * subset.length)))
    partition[at] = 1;
  const job = (spec: Spec, starts: Start[]): Job => ({
    spec,
    starts,
    subset,
    mode: 'compare',
    algorithm: 'fast',
    limits: { tolerance: 1, maxIterations: Infinity },
    allowance: ITERATIONS,
    stream: [search.seed, request.stream, group].join('/'),
  });
  return [
    job(one, [{ kind: 'values', values }]),
    job(two, [
      { kind: 'fresh', number: 0 },
      { kind: 'fresh', number: 1 },
      { kind: 'partition', partition },
    ]),
  ];
}

/** The groups that can be split, with the largest gain first. */
export async function findSplits(search: Search, request: SplitRequest): Promise<Split[]> {
  const tests = request.members
    .map((subset, group) => ({ group, subset, jobs: jobsFor(search, request, group, subset) }))
    .filter(({ jobs }) => jobs.length > 0);
  const fits: (Solution | undefined)[] = [];
  const allJobs = tests.flatMap(({ jobs }) => jobs);
  await runJobs(search, request.sample, allJobs, ({ best }, index) => (fits[index] = best));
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

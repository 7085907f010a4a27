/**
 * The likelihood ratio of two numbers of groups, on the data or on rows drawn from the smaller fit.
 * It is the same short search for both, since more effort on the data alone would favour rejection.
 */
import type { Rows } from '../../kernels/engine.js';
import { convert } from '../model/convert.js';
import { createParameters } from '../model/parameters.js';
import type { Spec } from '../model/spec.js';
import { range } from '../numerics/dense.js';
import { Random } from '../numerics/random.js';
import { runStarts } from './job.js';
import type { Host, Job, JobResult, Solution } from './job.js';
import { redrawn } from './redraw.js';
import type { Source } from './redraw.js';
import { hosting } from '../starts/sample-rows.js';
import type { SampleRows } from '../starts/sample-rows.js';
import type { Start } from '../starts/starts.js';

export interface Ratio {
  readonly kind: 'ratio';
  /** The job's own model is the smaller. */
  readonly larger: Spec;
  /** Absent for the data themselves. */
  readonly source?: Source;
}

/** One for each way of founding a group on another fit's clusters; and as many merges. */
const MOVES = 3;

function movesFrom(fit: Solution | undefined): Start[] {
  const donor = fit?.clustering;
  return donor ? range(MOVES).map((move) => ({ kind: 'borrowed', donor, move })) : [];
}

async function compareSizes(job: Job, larger: Spec, host: Host): Promise<JobResult> {
  const { spec, stream } = job;
  let work = 0;
  async function bestOf(
    model: Spec,
    starts: Start[],
    step: string,
    target = -Infinity,
  ): Promise<Solution | undefined> {
    const limits = { ...job.limits, target };
    const result = await runStarts(
      { ...job, spec: model, starts, limits, stream: `${stream}/${step}` },
      host,
    );
    work += result.work;
    return result.best && result.best.logLik > target ? result.best : undefined;
  }
  // With one group there is no partition to get wrong.
  const first = await bestOf(spec, spec.groups > 1 ? job.starts : job.starts.slice(0, 1), 'smaller');
  if (!first) return { best: undefined, failure: undefined, work };
  const model = { spec, parameters: createParameters(spec, first.values) };
  const halved = convert(model, larger, host.problem.geometry, new Random(stream, 'halved')).values;
  const more = await bestOf(
    larger,
    [...job.starts, ...movesFrom(first), { kind: 'values', values: halved }],
    'larger',
  );
  const merges = spec.groups > 1 ? movesFrom(more) : [];
  const best = (merges.length > 0 ? await bestOf(spec, merges, 'merged', first.logLik) : undefined) ?? first;
  // The larger model contains the smaller, so it can do no worse, even where its own fits are degenerate.
  const statistic = 2 * Math.max(0, (more?.logLik ?? -Infinity) - best.logLik);
  return { best: { ...best, clustering: undefined }, failure: undefined, work, statistic };
}

/** The result has `statistic`, unless the smaller model has no sound fit. */
export async function likelihoodRatio(
  job: Job,
  { larger, source }: Ratio,
  host: Host & { sample: SampleRows },
): Promise<JobResult> {
  if (!source) return compareSizes(job, larger, host);
  const rows: Rows = redrawn(host.sample.rows, source, new Random(job.stream, 'rows'));
  const drawn = host.sample.beside(rows, larger);
  try {
    return {
      ...(await compareSizes(job, larger, { ...host, ...hosting(drawn, host.problem) })),
      best: undefined,
    };
  } finally {
    drawn.release();
  }
}

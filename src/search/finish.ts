/** Carries the sample's solutions to all rows, and lifts every model above those nested in it. */

import type { Outcome } from '../estimate/outcome.js';
import { convert } from '../model/convert.js';
import { createParameters } from '../model/parameters.js';
import { isNested, keyOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { Random } from '../numerics/random.js';
import type { Search } from './context.js';
import type { Standing } from './explore.js';
import type { Candidate } from './grid.js';
import type { Job } from './job.js';
import type { Start } from './starts.js';

/** Differences below this are rounding. */
const TIE = 1e-7;

function carry(search: Search, from: Spec, { values }: Outcome, to: Spec, random?: Random): Float64Array {
  return convert(
    { spec: from, parameters: createParameters(from, values) },
    to,
    search.whole.problem.geometry,
    random,
  ).values;
}

export interface Attempt {
  readonly candidate: Candidate;
  readonly starts: Start[];
  readonly target?: number;
}

/** Runs each candidate on all rows, from the first of its starts that ends sound and above the target. */
export async function attempt(search: Search, attempts: Attempt[], share: number): Promise<void> {
  const jobs = attempts.map(({ candidate, starts, target = -Infinity }): Job => ({
    spec: candidate.spec,
    starts,
    mode: 'first',
    algorithm: search.algorithm,
    limits: { ...search.limits, target },
    stream: String(search.seed),
  }));
  search.begin('finish', jobs, share);
  await search.whole.run(jobs, (index, { best, failure }) => {
    const { candidate } = attempts[index];
    if (best && best.logLik > (candidate.solution?.logLik ?? -Infinity)) candidate.solution = best;
    candidate.flaw ??= failure?.flaw;
  });
}

/** A standing that saw all rows with the candidate's own model has its run continued; others begin a new one. */
function leadsOf(search: Search, { candidate, spec, leads }: Standing, kind: 'values' | 'held'): Start[] {
  const same = search.sample === search.whole && spec === candidate.spec;
  return leads.map((lead) => ({
    kind,
    values: carry(search, spec, lead, candidate.spec),
    ...(same && { past: { trace: lead.trace, passes: lead.passes } }),
  }));
}

/** An attempt for each of the `most` promising candidates, best first, so that a search that is stopped has those. */
export function attemptsOf(
  search: Search,
  standings: Standing[],
  kind: 'values' | 'held' = 'values',
  most = Infinity,
): Attempt[] {
  const { size } = search.sample.problem;
  const starts = new Map<Candidate, Start[]>();
  for (const standing of [...standings].sort((a, b) => a.bic(size) - b.bic(size) || 0)) {
    if (starts.size < most || starts.has(standing.candidate))
      starts.set(standing.candidate, [
        ...(starts.get(standing.candidate) ?? []),
        ...leadsOf(search, standing, kind),
      ]);
  }
  return [...starts].map(([candidate, list]) => ({ candidate, starts: list }));
}

/** The best sound fit among the models nested in `outer`. */
function bestWithin(
  search: Search,
  outer: Candidate,
  candidates: Candidate[],
): [Candidate, Outcome] | undefined {
  let best: [Candidate, Outcome] | undefined;
  for (const inner of candidates) {
    const { spec, solution } = inner;
    if (!solution || inner === outer || !isNested(spec, outer.spec)) continue;
    // Halving a group is no way to a sound fit if nothing else was, or if labels fix the groups.
    if (spec.groups < outer.spec.groups && (search.hasLabels || !outer.solution)) continue;
    if (solution.logLik > (best?.[1].logLik ?? -Infinity)) best = [inner, solution];
  }
  return best;
}

/**
 * A model that lies below one nested in it climbs from that solution. If the climb degenerates, it
 * keeps the nested solution itself, which has the same likelihood for more parameters.
 */
export async function respectNesting(search: Search, candidates: Candidate[]): Promise<void> {
  const offered = new Map<Candidate, number>();
  for (;;) {
    const attempts = candidates.flatMap((candidate): Attempt[] => {
      const [inner, solution] = bestWithin(search, candidate, candidates) ?? [];
      if (
        !inner ||
        !solution ||
        solution.logLik <=
          Math.max(candidate.solution?.logLik ?? -Infinity, offered.get(candidate) ?? -Infinity) + TIE
      )
        return [];
      offered.set(candidate, solution.logLik);
      const exact = carry(search, inner.spec, solution, candidate.spec);
      const starts: Start[] = [{ kind: 'values', values: exact }];
      const grows = inner.spec.groups < candidate.spec.groups || inner.spec.factors < candidate.spec.factors;
      if (grows)
        starts.unshift({
          kind: 'values',
          values: carry(
            search,
            inner.spec,
            solution,
            candidate.spec,
            new Random(search.seed, keyOf(candidate.spec)),
          ),
        });
      if (candidate.solution) starts.push({ kind: 'held', values: exact });
      return [{ candidate, starts, target: solution.logLik - search.noise }];
    });
    if (attempts.length === 0) return;
    await attempt(search, attempts, 0.6);
  }
}

/** Carries the sample's solutions to all rows, and lifts every model above those nested in it. */

import type { Outcome } from '../estimate/outcome.js';
import { convert } from '../model/convert.js';
import { createParameters } from '../model/parameters.js';
import { isNested, keyOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { Random } from '../numerics/random.js';
import type { Search } from './context.js';
import type { Scout } from './explore.js';
import type { Entry } from './grid.js';
import type { Race } from './race.js';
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
  readonly entry: Entry;
  readonly starts: Start[];
  readonly target?: number;
}

/** Runs each entry on all rows, from the first of its starts that ends sound and above the target. */
export async function attempt(search: Search, attempts: Attempt[], share: number): Promise<void> {
  const races = attempts.map(({ entry, starts, target = -Infinity }): Race => ({
    spec: entry.spec,
    starts,
    mode: 'first',
    algorithm: search.algorithm,
    limits: { ...search.limits, target },
    stream: String(search.seed),
  }));
  search.begin('finish', races, share);
  await search.whole.run(races, (index, { best, failure }) => {
    const { entry } = attempts[index];
    if (best && best.logLik > (entry.solution?.logLik ?? -Infinity)) entry.solution = best;
    entry.flaw ??= failure?.flaw;
  });
}

/** A scout that saw all rows with the entry's own model has its run continued; others begin a new one. */
function leadsOf(search: Search, { entry, spec, leads }: Scout, kind: 'values' | 'held'): Start[] {
  const same = search.sample === search.whole && spec === entry.spec;
  return leads.map((lead) => ({
    kind,
    values: carry(search, spec, lead, entry.spec),
    ...(same && { past: { trace: lead.trace, passes: lead.passes } }),
  }));
}

/** An attempt for each of the `most` promising entries, best first, so that a search that is stopped has those. */
export function attemptsOf(
  search: Search,
  scouts: Scout[],
  kind: 'values' | 'held' = 'values',
  most = Infinity,
): Attempt[] {
  const { size } = search.sample.problem;
  const starts = new Map<Entry, Start[]>();
  for (const scout of [...scouts].sort((a, b) => a.bic(size) - b.bic(size) || 0)) {
    if (starts.size < most || starts.has(scout.entry))
      starts.set(scout.entry, [...(starts.get(scout.entry) ?? []), ...leadsOf(search, scout, kind)]);
  }
  return [...starts].map(([entry, list]) => ({ entry, starts: list }));
}

/** The best sound fit among the models nested in `outer`. */
function bestWithin(search: Search, outer: Entry, entries: Entry[]): [Entry, Outcome] | undefined {
  let best: [Entry, Outcome] | undefined;
  for (const inner of entries) {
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
export async function respectNesting(search: Search, entries: Entry[]): Promise<void> {
  const offered = new Map<Entry, number>();
  for (;;) {
    const attempts = entries.flatMap((entry): Attempt[] => {
      const [inner, solution] = bestWithin(search, entry, entries) ?? [];
      if (
        !inner ||
        !solution ||
        solution.logLik <=
          Math.max(entry.solution?.logLik ?? -Infinity, offered.get(entry) ?? -Infinity) + TIE
      )
        return [];
      offered.set(entry, solution.logLik);
      const exact = carry(search, inner.spec, solution, entry.spec);
      const starts: Start[] = [{ kind: 'values', values: exact }];
      const grows = inner.spec.groups < entry.spec.groups || inner.spec.factors < entry.spec.factors;
      if (grows)
        starts.unshift({
          kind: 'values',
          values: carry(search, inner.spec, solution, entry.spec, new Random(search.seed, keyOf(entry.spec))),
        });
      if (entry.solution) starts.push({ kind: 'held', values: exact });
      return [{ entry, starts, target: solution.logLik - search.noise }];
    });
    if (attempts.length === 0) return;
    await attempt(search, attempts, 0.6);
  }
}

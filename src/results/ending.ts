/** Whether a search may have stopped short of the best sizes, and how to go on. */
import { counted } from '../errors.js';
import { LIMITS } from '../limits.js';
import { range } from '../model/numerics/dense.js';
import type { Sizes } from '../search/candidates.js';
import { nameOfCriterion } from '../estimate/criteria.js';
import type { Criterion } from '../estimate/criteria.js';
import type { Answer } from '../populations/answer.js';
import type { Plan } from '../search/plan.js';
import { formatSizes } from '../options/typed-options.js';
import type { SearchSummary } from './types.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

/** Work grows with the square of the sizes or so, so this much more of it doubles them. */
const NEXT_BUDGET = 4;
/** A range is continued by at least this many sizes. */
const LEAST_EXTENSION = 3;

/** If the winner is at an end of a named range: the sizes from there on that can be fitted. One named size is no range. */
function sizesBeyond({ named, candidates }: Plan, name: keyof Sizes, winner: Sizes): number[] | undefined {
  const tried = named[name] ?? [];
  const own = winner[name];
  if (tried.length < 2 || (own !== tried[0] && own !== tried.at(-1))) return undefined;
  const count = Math.max(LEAST_EXTENSION, tried.length - 1);
  const first = own === tried[0] ? own - count : own;
  const sizes = range(count + 1)
    .map((offset) => first + offset)
    .filter((size) => size === own || candidates.allow({ ...winner, [name]: size }));
  return sizes.length > 1 ? sizes : undefined;
}

export function searchSummary(
  plan: Plan,
  ending: Answer['ending'],
  winner: Sizes,
  budget: number,
): Omit<SearchSummary, 'route'> {
  const { method } = plan;
  if (ending === 'stopped') return { method, ending, next: null };
  if (ending === 'overruled') return { method, ending: 'populations', next: null };
  const [groups, factors] = [sizesBeyond(plan, 'groups', winner), sizesBeyond(plan, 'factors', winner)];
  const next = { ...(groups && { groups }), ...(factors && { factors }) };
  if (ending === 'budget')
    return { method, ending, next: { ...next, budget: Math.min(LIMITS.budget, NEXT_BUDGET * budget) } };
  return (groups ?? factors) ? { method, ending: 'edge', next } : { method, ending, next: null };
}

export function notesOnEnding(
  { next }: Pick<SearchSummary, 'next'>,
  winner: Sizes,
  criterion: Criterion,
): Note[] {
  const edges = (['groups', 'factors'] as const).flatMap((name) => {
    const sizes = next?.[name];
    if (!sizes) return [];
    const [end, beyond] = sizes[0] === winner[name] ? ['most', 'more'] : ['fewest', 'fewer'];
    return note(
      'edge',
      `The best fit has ${counted(winner[name], name.slice(0, -1))}, the ${end} that were tried, so ${beyond} may be better. Set ${name} to ${formatSizes(sizes)} to look there.`,
      { [name]: sizes },
    );
  });
  if (next?.budget === undefined) return edges;
  return [
    note(
      'budget',
      `The search used up its budget while the ${nameOfCriterion(criterion)} was still improving, so other sizes may fit better. Set budget to ${next.budget} to go further, or name the groups and factors that suit your purpose.`,
      { budget: next.budget },
    ),
    ...edges,
  ];
}

/** Whether the answer is the search's or the neighbour graph's. `docs/model.md` states the rule in words. */
import { CLEAR_LEAD } from '../tuning.js';
import { FEW_ROWS, THRESHOLDS } from './thresholds.js';

/** What is known each time that the search pauses. */
export interface Standing {
  /** The populations that the graph has. */
  readonly graph: number;
  /** The groups of the search's best fit so far, and the populations that they merge into. */
  readonly groups: number;
  readonly populations: number;
  /** Its populations at the pause before; undefined at the first. */
  readonly earlier: number | undefined;
  /** Whether it has no step left on its present rows. */
  readonly isSettled: boolean;
  /** Whether those are a sample, so that a step on more rows may follow. */
  readonly isOnSample: boolean;
  /** The share of the rows that lie in the same population of the search as most of their population of the graph. */
  readonly keptTogether: number;
  /** The same with the two exchanged. It is low if the search lumps populations of the graph. */
  readonly keptApart: number;
  /** The graph sees only the covariates, and a response may rightly divide the rows otherwise. */
  readonly hasResponse: boolean;
  /** In many columns the criterion may not pay for one more group, however clear its boundary. */
  readonly isWide: boolean;
}

/** `search` lets the search go on, and is final once it has no more to do. */
export function chooseAnswer(standing: Standing): 'search' | 'graph' {
  const { graph, groups, populations, earlier, isSettled, keptTogether, keptApart, hasResponse, isWide } =
    standing;
  if (graph <= 1) return 'search';
  const isRising = !isSettled && populations > Math.max(1, earlier ?? 0);
  // A search that lumps few rows of the graph's populations may still find the small ones, which show only on all rows
  // and late.
  const mayYetFindThem = keptApart >= THRESHOLDS.together && (standing.isOnSample || !isSettled);
  const isFarBehind = graph >= THRESHOLDS.lead * populations && !mayYetFindThem;
  const isBehind = isFarBehind || (isWide && graph > populations && keptApart < THRESHOLDS.together);
  if (isSettled ? isBehind : isFarBehind && !isRising) return 'graph';
  if (hasResponse) return 'search';
  // The classes are not shaped like the model's groups, and the graph follows their shapes for less work.
  if (!isSettled && populations <= THRESHOLDS.apart * (groups - 1)) return 'graph';
  if (keptTogether >= THRESHOLDS.together) return 'search';
  // The two disagree. A search that sees what the graph cannot has about as many populations, and finds no more.
  return isBehind || (isRising && earlier !== undefined) ? 'graph' : 'search';
}

/** The share of the rows that have the same `second` label as most rows of their `first`. */
export function shareKeptTogether(first: ArrayLike<number>, second: ArrayLike<number>): number {
  const counts: number[][] = [];
  for (let row = 0; row < first.length; row++) {
    const own = (counts[first[row]] ??= []);
    own[second[row]] = (own.at(second[row]) ?? 0) + 1;
  }
  return counts.reduce((kept, own) => kept + Math.max(...Object.values(own)), 0) / first.length;
}

/**
 * Whether groups with no boundary between them stay populations all the same. A few hundred rows seldom show a valley, and classes
 * that differ in their spread have none. `lead` is that of the groups' criterion over one group's.
 */
export const keepsGroups = (rows: number, populations: number, lead: number): boolean =>
  rows < FEW_ROWS && populations === 1 && lead >= CLEAR_LEAD;

/** How hard to search. It depends on the sizes alone, never on the clock or the number of threads. */
import { widthOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import type { Search } from './context.js';

export interface Effort {
  /** Fresh starts for each candidate. */
  readonly starts: number;
  /** The most starts in one race. Few candidates are cut into several races, for the threads. */
  readonly raceSize: number;
  readonly rounds: number;
  /** Offers in a round: clusters with as many groups, with one more or fewer, and changes to its own. */
  readonly borrowed: number;
  readonly resized: number;
  readonly moves: number;
  /** Rounds without a gain before a candidate stops changing its own clusters. */
  readonly patience: number;
  /** A sample's fit only starts the real one, so its tolerance is this many times wider. */
  readonly slack: number;
  /** The share of all the work that exploring is likely to be. */
  readonly share: number;
}

/** Rough multiply-adds in one pass; the constant rows and columns stand for the fixed costs. */
export const passCost = (spec: Spec, rows: number): number =>
  (rows + 100) * spec.groups * (widthOf(spec) + 20) * (spec.factors + 4);

/** Searches whose passes, one for each candidate, cost less than these get more starts. */
const CHEAP = 4e6;
const COSTLY = 2e8;

export function effortOf(search: Search, specs: Spec[]): Effort {
  const { rows } = search.sample.problem;
  const cost = specs.reduce((sum, spec) => sum + passCost(spec, rows), 0);
  const sampled = rows < search.whole.problem.rows;
  const common = {
    slack: sampled ? 100 : 1,
    share: search.sample === search.whole ? 0.95 : rows / (rows + search.whole.problem.rows / 10),
  };
  const level =
    specs.length < 8
      ? cost < CHEAP
        ? { starts: 24, raceSize: 6, rounds: 8, borrowed: 4, resized: 2, moves: 12, patience: 2 }
        : { starts: 6, raceSize: 3, rounds: 8, borrowed: 3, resized: 1, moves: 4, patience: 1 }
      : cost < CHEAP
        ? { starts: 8, raceSize: 12, rounds: 5, borrowed: 5, resized: 2, moves: 4, patience: 1 }
        : cost < COSTLY
          ? { starts: 3, raceSize: 12, rounds: 4, borrowed: 4, resized: 1, moves: 1, patience: 1 }
          : { starts: 1, raceSize: 12, rounds: 3, borrowed: 2, resized: 1, moves: 0, patience: 0 };
  return { ...common, ...level, starts: search.starts ?? level.starts };
}

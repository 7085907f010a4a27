/** How hard to search. It depends on the sizes alone, never on the clock or the number of threads. */
import { widthOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import type { Search } from './context.js';

export interface Effort {
  /** Fresh starts for each candidate. */
  readonly starts: number;
  /** More of them, in each round in which it changes its own clusters. */
  readonly restarts: number;
  /** The most starts in one job. Few candidates are cut into several jobs, for the threads. */
  readonly jobSize: number;
  readonly rounds: number;
  /** Offers in a round: clusters with as many groups, with one more or fewer, and changes to its own. */
  readonly borrowed: number;
  readonly resized: number;
  readonly moves: number;
  /** Rounds without a gain before a candidate stops changing its own clusters. */
  readonly patience: number;
  /** Whether it also stops once two jobs from fresh starts have reached the same best maximum. */
  readonly agreement: boolean;
  /** Exploring only compares maxima, so it stops earlier than the final runs do. */
  readonly tolerance: number;
  /** The share of all the work that exploring is likely to be. */
  readonly share: number;
}

/** Rough multiply-adds in one pass; the constant rows and columns stand for the fixed costs. */
export const passCost = (spec: Spec, rows: number): number =>
  (rows + 100) * spec.groups * (widthOf(spec) + 20) * (spec.factors + 4);

export const FEW_CANDIDATES = 7;

type Level = Omit<Effort, 'tolerance' | 'share'>;

/** The first level whose bounds hold is used. `cost` is that of one pass for every candidate. */
const LEVELS: { candidates: number; cost: number; level: Level }[] = [
  {
    candidates: FEW_CANDIDATES,
    cost: 2e6,
    level: {
      starts: 24,
      restarts: 0,
      jobSize: 6,
      rounds: 8,
      borrowed: 4,
      resized: 2,
      moves: 12,
      patience: 2,
      agreement: false,
    },
  },
  {
    candidates: FEW_CANDIDATES,
    cost: 4e6,
    level: {
      starts: 12,
      restarts: 0,
      jobSize: 3,
      rounds: 8,
      borrowed: 3,
      resized: 1,
      moves: 6,
      patience: 2,
      agreement: true,
    },
  },
  {
    candidates: FEW_CANDIDATES,
    cost: Infinity,
    level: {
      starts: 4,
      restarts: 2,
      jobSize: 2,
      rounds: 8,
      borrowed: 3,
      resized: 1,
      moves: 4,
      patience: 2,
      agreement: true,
    },
  },
  {
    candidates: Infinity,
    cost: 1.2e7,
    level: {
      starts: 8,
      restarts: 0,
      jobSize: 12,
      rounds: 5,
      borrowed: 5,
      resized: 2,
      moves: 4,
      patience: 1,
      agreement: false,
    },
  },
  {
    candidates: Infinity,
    cost: 2e8,
    level: {
      starts: 3,
      restarts: 0,
      jobSize: 12,
      rounds: 4,
      borrowed: 4,
      resized: 1,
      moves: 1,
      patience: 1,
      agreement: false,
    },
  },
];
const LEAST: Level = {
  starts: 1,
  restarts: 0,
  jobSize: 12,
  rounds: 3,
  borrowed: 2,
  resized: 1,
  moves: 0,
  patience: 0,
  agreement: false,
};

export function effortOf(search: Search, specs: Spec[]): Effort {
  const { rows } = search.sample.problem;
  const allRows = search.whole.problem.rows;
  const cost = specs.reduce((sum, spec) => sum + passCost(spec, rows), 0);
  const level =
    LEVELS.find((bounds) => specs.length <= bounds.candidates && cost <= bounds.cost)?.level ?? LEAST;
  return {
    ...level,
    starts: search.starts ?? level.starts,
    tolerance: Math.max(
      search.limits.tolerance,
      rows < allRows ? 10 : Math.min(10, 1e-4 * rows * widthOf(specs[0])),
    ),
    share: rows / (rows + allRows / 10),
  };
}

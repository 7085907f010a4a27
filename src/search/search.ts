/** The search from start to end. It leaves its results in the candidates. */
import type { Search } from './context.js';
import { Grid } from './grid.js';
import { Walk } from './walk.js';

/** Whether a search ended by itself, or for want of budget while the criterion still improved. */
export type Ending = 'settled' | 'budget';

export interface Strategy {
  run(): Promise<Ending>;
  /** After a stop: gives the candidates what has been found so far. */
  salvage(): Promise<void>;
}

/** The sizes to try. Those that are undefined are to be found. */
export interface NamedSizes {
  readonly groups: number[] | undefined;
  readonly factors: number[] | undefined;
}

export const strategyFor = (search: Search, named: NamedSizes): Strategy =>
  named.groups && named.factors ? new Grid(search) : new Walk(search, named);

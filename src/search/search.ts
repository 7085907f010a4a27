/** The search from start to end. It leaves its results in the entries. */
import { convert } from '../model/convert.js';
import type { Model } from '../model/parameters.js';
import { withFactorSlopes } from '../model/spec.js';
import type { Search } from './context.js';
import { Scout, explore, scoutsOf } from './explore.js';
import { attempt, attemptsOf, respectNesting } from './finish.js';
import type { Entry } from './grid.js';
import type { Race } from './race.js';

/** The user's only start: a model, or a partition of the sample. */
export type Init = Model | Int32Array;

export class Searcher {
  private scouts: Scout[] = [];

  constructor(
    private readonly search: Search,
    private readonly entries: Entry[],
    private readonly init: Init | undefined,
  ) {}

  async run(): Promise<void> {
    await this.fit(this.entries);
    if (!this.init) await respectNesting(this.search, this.entries);
    const failed = this.entries.filter(
      ({ spec, solution, flaw }) =>
        this.search.autoSlopes && spec.slopes === 'full' && !solution && flaw?.kind !== 'column',
    );
    if (failed.length === 0) return;
    for (const entry of failed) {
      entry.slopesReason = `no start with full slopes survived (${entry.flaw?.reason ?? 'all were degenerate'})`;
      [entry.spec, entry.flaw] = [withFactorSlopes(entry.spec), undefined];
    }
    await this.fit(failed);
    if (!this.init) await respectNesting(this.search, this.entries);
  }

  /** After a stop: gives the entries what has been found, with as little further work as possible. */
  async salvage(): Promise<void> {
    const { search } = this;
    const scouts = this.scouts.filter(({ entry, best }) => best && !entry.solution);
    const affordable =
      search.sample === search.whole ? Infinity : Number(!this.entries.some(({ solution }) => solution));
    await attempt(search, attemptsOf(search, scouts, 'held', affordable), 1);
  }

  private async fit(entries: Entry[]): Promise<void> {
    const { search, init } = this;
    if (init instanceof Int32Array) return this.fitFromPartition(entries, init);
    if (init) {
      const { geometry } = search.whole.problem;
      return attempt(
        search,
        entries.map((entry) => ({
          entry,
          starts: [{ kind: 'values', values: convert(init, entry.spec, geometry).values }],
        })),
        1,
      );
    }
    const scouts = entries.flatMap((entry) => scoutsOf(entry, search, this.entries.length));
    this.scouts = [...this.scouts.filter(({ entry }) => !entries.includes(entry)), ...scouts];
    await explore(search, scouts, this.scouts);
    await attempt(search, attemptsOf(search, scouts), 0.8);
  }

  private async fitFromPartition(entries: Entry[], partition: Int32Array): Promise<void> {
    const { search } = this;
    const scouts = entries.map((entry) => new Scout(entry, entry.spec));
    const limits = { ...search.limits, maxIterations: 0 };
    const races = scouts.map(({ spec }): Race => ({
      spec,
      starts: [{ kind: 'partition', partition }],
      mode: 'first',
      algorithm: 'fast',
      limits,
      stream: String(search.seed),
    }));
    search.begin('starts', races, 0.2);
    await search.sample.run(races, (index, result) => scouts[index].record(result, 0));
    await attempt(search, attemptsOf(search, scouts), 1);
  }
}

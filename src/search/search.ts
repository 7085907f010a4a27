/** The search from start to end. It leaves its results in the candidates. */
import { convert } from '../model/convert.js';
import type { Model } from '../model/parameters.js';
import { withFactorSlopes } from '../model/spec.js';
import type { Search } from './context.js';
import { Standing, explore, standingsOf } from './explore.js';
import { attempt, attemptsOf, respectNesting } from './finish.js';
import type { Candidate } from './grid.js';
import type { Job } from './job.js';

/** The user's only start: a model, or a partition of the sample. */
export type Init = Model | Int32Array;

export class Searcher {
  private standings: Standing[] = [];

  constructor(
    private readonly search: Search,
    private readonly candidates: Candidate[],
    private readonly init: Init | undefined,
  ) {}

  async run(): Promise<void> {
    await this.fit(this.candidates);
    if (!this.init) await respectNesting(this.search, this.candidates);
    const failed = this.candidates.filter(
      ({ spec, solution, flaw }) =>
        this.search.autoSlopes && spec.slopes === 'full' && !solution && flaw?.kind !== 'column',
    );
    if (failed.length === 0) return;
    for (const candidate of failed) {
      candidate.slopesReason = `no start with full slopes survived (${candidate.flaw?.reason ?? 'all were degenerate'})`;
      [candidate.spec, candidate.flaw] = [withFactorSlopes(candidate.spec), undefined];
    }
    await this.fit(failed);
    if (!this.init) await respectNesting(this.search, this.candidates);
  }

  /** After a stop: gives the candidates what has been found, with as little further work as possible. */
  async salvage(): Promise<void> {
    const { search } = this;
    const standings = this.standings.filter(({ candidate, best }) => best && !candidate.solution);
    const affordable =
      search.sample === search.whole ? Infinity : Number(!this.candidates.some(({ solution }) => solution));
    await attempt(search, attemptsOf(search, standings, 'held', affordable), 1);
  }

  private async fit(candidates: Candidate[]): Promise<void> {
    const { search, init } = this;
    if (init instanceof Int32Array) return this.fitFromPartition(candidates, init);
    if (init) {
      const { geometry } = search.whole.problem;
      return attempt(
        search,
        candidates.map((candidate) => ({
          candidate,
          starts: [{ kind: 'values', values: convert(init, candidate.spec, geometry).values }],
        })),
        1,
      );
    }
    const standings = candidates.flatMap((candidate) =>
      standingsOf(candidate, search, this.candidates.length),
    );
    this.standings = [
      ...this.standings.filter(({ candidate }) => !candidates.includes(candidate)),
      ...standings,
    ];
    await explore(search, standings, this.standings);
    await attempt(search, attemptsOf(search, standings), 0.8);
  }

  private async fitFromPartition(candidates: Candidate[], partition: Int32Array): Promise<void> {
    const { search } = this;
    const standings = candidates.map((candidate) => new Standing(candidate, candidate.spec));
    const limits = { ...search.limits, maxIterations: 0 };
    const jobs = standings.map(({ spec }): Job => ({
      spec,
      starts: [{ kind: 'partition', partition }],
      mode: 'first',
      algorithm: 'fast',
      limits,
      stream: String(search.seed),
    }));
    search.begin('starts', jobs, 0.2);
    await search.sample.run(jobs, (index, result) => standings[index].record(result, 0));
    await attempt(search, attemptsOf(search, standings), 1);
  }
}

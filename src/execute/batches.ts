/**
 * Runs several jobs at once on one device. Each job is written as if it had an engine to itself. Its calls
 * wait until every running job has made one, and calls of a kind then go to the device together. No clock
 * has a say in which calls meet, so a seed gives one result.
 */
import type { BatchEngine, Curvature, Engine, Marks, Member, RowBlock, Sums } from '../../kernels/engine.js';

interface Requests {
  gramEach: Curvature;
  productEach: Curvature & { directions: Float64Array };
  rowsEach: Member & { visit: (block: RowBlock) => void };
  passEach: Member & { sums: Sums };
}

type Method = keyof Requests;

/** The regression's sums need the latest pass's weights, so they go before any other call can replace those. */
const ORDER: Method[] = ['gramEach', 'productEach', 'rowsEach', 'passEach'];

interface Call {
  readonly engine: BatchEngine;
  readonly method: Method;
  readonly request: Requests[Method];
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** Gives one job its view of an engine, with any other weights and labels. */
export type Share = (engine: BatchEngine, marks?: Marks) => Engine;

export interface Work {
  readonly count: number;
  /** Whether the jobs of these numbers may run together. */
  readonly fit: (jobs: number[]) => boolean;
  readonly run: (job: number, share: Share) => Promise<void>;
}

const canJoin = (first: Call, other: Call): boolean =>
  other.engine === first.engine &&
  other.method === first.method &&
  other.request.mixture.response === first.request.mixture.response &&
  other.request.mixture.heavyTails === first.request.mixture.heavyTails;

class Batches {
  /** By job, in their order: the call that each waits on, if it does. */
  private readonly running = new Map<number, Call | undefined>();
  private started = 0;
  private failure: { error: unknown } | undefined;
  private onChange = (): void => undefined;

  constructor(private readonly work: Work) {}

  async run(): Promise<void> {
    for (;;) {
      while ([...this.running.values()].includes(undefined))
        await new Promise<void>((resolve) => (this.onChange = resolve));
      if (!this.failure && this.startMore()) continue;
      if (this.running.size === 0) break;
      await this.serve();
    }
    if (this.failure) throw this.failure.error;
  }

  private startMore(): boolean {
    const { work, running } = this;
    const before = this.started;
    while (this.started < work.count && (running.size === 0 || work.fit([...running.keys(), this.started]))) {
      const job = this.started++;
      running.set(job, undefined);
      void work
        .run(job, (engine, marks) => this.viewOf(job, engine, marks))
        .catch((error: unknown) => (this.failure ??= { error }))
        .then(() => {
          running.delete(job);
          this.onChange();
        });
    }
    return this.started > before;
  }

  /** Answers the calls of the most urgent kind; after a failure, all of them, with that. */
  private async serve(): Promise<void> {
    const waiting = [...this.running].flatMap(([job, call]) => (call ? [{ job, call }] : []));
    const [{ call: first }] = [...waiting].sort(
      (a, b) => ORDER.indexOf(a.call.method) - ORDER.indexOf(b.call.method),
    );
    const batch = this.failure ? waiting : waiting.filter(({ call }) => canJoin(first, call));
    try {
      if (!this.failure) await first.engine[first.method](batch.map(({ call }) => call.request) as never);
    } catch (error) {
      this.failure = { error };
    }
    for (const { job, call } of batch) {
      this.running.set(job, undefined);
      if (this.failure) call.reject(this.failure.error);
      else call.resolve();
    }
  }

  private viewOf(job: number, engine: BatchEngine, marks: Marks | undefined): Engine {
    const call = <Name extends Method>(method: Name, request: Requests[Name]): Promise<void> =>
      new Promise((resolve, reject) => {
        this.running.set(job, { engine, method, request, resolve, reject });
        this.onChange();
      });
    return {
      precision: engine.precision,
      followUps: engine.followUps,
      pass: (mixture, sums) => call('passEach', { mixture, marks, sums }),
      product: (mixture, directions, out) => call('productEach', { mixture, directions, out }),
      gram: (mixture, out) => call('gramEach', { mixture, out }),
      rows: (mixture, visit) => call('rowsEach', { mixture, marks, visit }),
      dispose: () => undefined,
    };
  }
}

export const runInBatches = (work: Work): Promise<void> => new Batches(work).run();

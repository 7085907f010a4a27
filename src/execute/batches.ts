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

/** A job that asks for the per-row values on the engine of the passes is ending, so it waits until all can be read together. */
const turnOf = ({ method, engine }: Call, passesOn: Set<BatchEngine>): number =>
  method === 'rowsEach' && passesOn.has(engine) ? ORDER.length : ORDER.indexOf(method);

interface Call {
  readonly engine: BatchEngine;
  readonly method: Method;
  readonly request: Requests[Method];
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** One job's part in the batches. */
export interface Share {
  /** Its view of an engine, with any other weights and labels. */
  engine(engine: BatchEngine, marks?: Marks): Engine;
  /** Runs parts of the job at once, each with its own share. The job makes no call of its own meanwhile. */
  together<Result>(parts: ((share: Share) => Promise<Result>)[]): Promise<Result[]>;
}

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

/** A job, or a part of one. */
interface Task {
  readonly job: number;
  /** What it waits on: the device, or its own parts. */
  waiting: Call | 'parts' | undefined;
}

class Batches {
  /** In the order in which they began. */
  private readonly tasks = new Set<Task>();
  private started = 0;
  private failure: { error: unknown } | undefined;
  private onChange = (): void => undefined;

  constructor(private readonly work: Work) {}

  async run(): Promise<void> {
    for (;;) {
      while ([...this.tasks].some(({ waiting }) => !waiting))
        await new Promise<void>((resolve) => (this.onChange = resolve));
      if (!this.failure && this.startMore()) continue;
      if (this.tasks.size === 0) break;
      await this.serve();
    }
    if (this.failure) throw this.failure.error;
  }

  private startMore(): boolean {
    const { work, tasks } = this;
    const before = this.started;
    const running = (): number[] => [...new Set([...tasks].map(({ job }) => job))];
    while (this.started < work.count && (tasks.size === 0 || work.fit([...running(), this.started]))) {
      const job = this.started++;
      void this.start(job, (share) => work.run(job, share));
    }
    return this.started > before;
  }

  /** A failure becomes that of all tasks. `onEnd` runs before the batches look again. */
  private async start(job: number, run: (share: Share) => Promise<void>, onEnd?: () => void): Promise<void> {
    const task: Task = { job, waiting: undefined };
    this.tasks.add(task);
    const share: Share = {
      engine: (engine, marks) => this.viewOf(task, engine, marks),
      together: (parts) => this.together(task, parts),
    };
    await run(share).catch((error: unknown) => (this.failure ??= { error }));
    this.tasks.delete(task);
    onEnd?.();
    this.onChange();
  }

  private async together<Result>(
    task: Task,
    parts: ((share: Share) => Promise<Result>)[],
  ): Promise<Result[]> {
    const results: Result[] = [];
    let left = parts.length;
    const onEnd = (): void => void (task.waiting = --left > 0 ? 'parts' : undefined);
    if (left > 0) task.waiting = 'parts';
    await Promise.all(
      parts.map((part, at) =>
        this.start(task.job, async (share) => void (results[at] = await part(share)), onEnd),
      ),
    );
    if (this.failure) throw this.failure.error;
    return results;
  }

  /** Answers as many calls of the most urgent kind as the engine has room for; after a failure, all calls, with that. */
  private async serve(): Promise<void> {
    const waiting = [...this.tasks].flatMap((task) =>
      typeof task.waiting === 'object' ? { task, call: task.waiting } : [],
    );
    const passesOn = new Set(waiting.flatMap(({ call }) => (call.method === 'passEach' ? call.engine : [])));
    const [{ call: first }] = [...waiting].sort(
      (a, b) => turnOf(a.call, passesOn) - turnOf(b.call, passesOn),
    );
    const batch = this.failure ? waiting : waiting.filter(({ call }) => canJoin(first, call));
    while (
      !this.failure &&
      batch.length > 1 &&
      !first.engine.hasRoom(batch.map(({ call }) => call.request.mixture))
    )
      batch.pop();
    try {
      if (!this.failure) await first.engine[first.method](batch.map(({ call }) => call.request) as never);
    } catch (error) {
      this.failure = { error };
    }
    for (const { task, call } of batch) {
      task.waiting = undefined;
      if (this.failure) call.reject(this.failure.error);
      else call.resolve();
    }
  }

  private viewOf(task: Task, engine: BatchEngine, marks: Marks | undefined): Engine {
    const call = <Name extends Method>(method: Name, request: Requests[Name]): Promise<void> =>
      new Promise((resolve, reject) => {
        task.waiting = { engine, method, request, resolve, reject };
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

/**
 * Runs several jobs at once on one device. Each job is written as if it had an engine to itself. Its calls
 * wait until every running job has made one, and calls of a kind then go to the device together. No clock
 * has a say in which calls meet, so a seed gives one result.
 */
import type {
  BatchEngine,
  Curvature,
  Engine,
  Form,
  WeightsAndLabels,
  Member,
  RowBlock,
  Sums,
} from '../../kernels/engine.js';
import type { Advance, Point } from '../../kernels/runs.js';

interface Requests {
  takeEach: Point;
  gramEach: Curvature;
  productEach: Curvature & { directions: Float64Array };
  rowsEach: Member & { visit: (block: RowBlock) => void };
  advanceEach: Advance & Pick<Member, 'weightsAndLabels'>;
  passEach: Member & { sums: Sums };
}

type Method = keyof Requests;

/**
 * The regression's sums need the latest pass's weights, so they go before any other call can replace those.
 * Beside runs that stay on the device, a single pass is the last of its run, so those wait for each other.
 */
const ORDER: Method[] = ['takeEach', 'gramEach', 'productEach', 'rowsEach', 'advanceEach', 'passEach'];

/** A job that asks for the per-row values on the engine of the passes is ending, so it waits until all can be read together. */
const turnOf = ({ method, engine }: Call, passesOn: Set<BatchEngine>): number =>
  method === 'rowsEach' && passesOn.has(engine) ? ORDER.length : ORDER.indexOf(method);

interface Call {
  readonly engine: BatchEngine;
  readonly method: Method;
  readonly request: Requests[Method];
  /** Calls can go together if they are of one kind, and the engine has room for their forms. Taking parameters needs no room. */
  readonly kind: string;
  readonly form: Form | undefined;
  readonly resolve: (answer: never) => void;
  readonly reject: (error: unknown) => void;
}

/** One job's part in the batches. */
export interface Share {
  /** Its view of an engine, with any other weights and labels. */
  engine(engine: BatchEngine, weightsAndLabels?: WeightsAndLabels): Engine;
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
  other.engine === first.engine && other.kind === first.kind;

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
      engine: (engine, weightsAndLabels) => this.viewOf(task, engine, weightsAndLabels),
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
    const passesOn = new Set(
      waiting.flatMap(({ call }) =>
        call.method === 'passEach' || call.method === 'advanceEach' ? call.engine : [],
      ),
    );
    const [{ call: first }] = [...waiting].sort(
      (a, b) => turnOf(a.call, passesOn) - turnOf(b.call, passesOn),
    );
    const batch = this.failure ? waiting : waiting.filter(({ call }) => canJoin(first, call));
    while (
      !this.failure &&
      first.form &&
      batch.length > 1 &&
      !first.engine.hasRoom(batch.flatMap(({ call }) => call.form ?? []))
    )
      batch.pop();
    let answers: unknown;
    try {
      if (!this.failure)
        answers = await first.engine[first.method](batch.map(({ call }) => call.request) as never);
    } catch (error) {
      this.failure = { error };
    }
    batch.forEach(({ task, call }, at) => {
      task.waiting = undefined;
      if (this.failure) call.reject(this.failure.error);
      else call.resolve((answers as never[] | undefined)?.[at] as never);
    });
  }

  private viewOf(task: Task, engine: BatchEngine, weightsAndLabels: WeightsAndLabels | undefined): Engine {
    const call = <Name extends Method, Answer>(
      method: Name,
      request: Requests[Name],
      form?: Form,
      ...traits: string[]
    ): Promise<Answer> =>
      new Promise((resolve, reject) => {
        const kind = [method, form?.response, form?.heavyTails, ...traits].join();
        task.waiting = { engine, method, request, kind, form, resolve, reject };
        this.onChange();
      });
    return {
      precision: engine.precision,
      followUps: engine.followUps,
      runs: {
        advance: ({ model, ...rest }) =>
          call('advanceEach', { model, ...rest, weightsAndLabels }, model.form, model.algorithm, model.df),
        take: (point) => call('takeEach', point),
      },
      pass: (mixture, sums) => call('passEach', { mixture, weightsAndLabels, sums }, mixture),
      product: (mixture, directions, out) => call('productEach', { mixture, directions, out }, mixture),
      gram: (mixture, out) => call('gramEach', { mixture, out }, mixture),
      rows: (mixture, visit) => call('rowsEach', { mixture, weightsAndLabels, visit }, mixture),
      dispose: () => undefined,
    };
  }
}

export const runInBatches = (work: Work): Promise<void> => new Batches(work).run();

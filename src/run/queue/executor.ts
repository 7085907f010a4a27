/** Runs the tasks that a worker has taken: on its threads side by side where they share their rows, and otherwise in turn. */
import type { Capacity } from '../../../kernels/engine.js';
import { sizesIn } from '../runners.js';
import { place } from '../backends/choose.js';
import type { EngineRequest } from '../backends/placement.js';
import type { Pause } from '../../estimate/steps.js';
import type { Lane } from '../threads/team.js';
import { download } from './download.js';
import { toBytes } from './messages.js';
import type { Finished, Task } from './messages.js';
import type { Manifest, PieceStore } from './pieces.js';
import { hashOf, queueError } from './redis.js';
import { PlacedRows } from './placed-rows.js';
import { takeOut } from './latest.js';

/** Two fits can take turns without their rows being fetched again. */
const KEPT_DATA_SETS = 2;
/** Longer than a fit needs between its rounds. Then the rows leave the worker's memory and its disk. */
const IDLE_MILLISECONDS = 10 * 60_000;

export interface Machine extends Pick<
  EngineRequest,
  'backend' | 'gpu' | 'threads' | 'memoryLimit' | 'deviceMemory'
> {
  readonly inRedis: PieceStore;
  readonly inFolder: PieceStore | undefined;
  readonly onDownload: (manifest: Manifest) => void;
}

/** The lanes that are open, for jobs on one sample up to some sizes. */
interface Opening {
  readonly key: string;
  readonly placed: PlacedRows;
  readonly sizes: Capacity;
  readonly lanes: Lane[];
}

const keyOf = (...parts: unknown[]): string => hashOf(toBytes(parts));

const largest = (sizes: Capacity[]): Capacity => ({
  groups: Math.max(...sizes.map(({ groups }) => groups)),
  factors: Math.max(...sizes.map(({ factors }) => factors)),
});

export class Executor {
  /** With the latest last. */
  private readonly dataSets = new Map<string, PlacedRows>();
  private readonly main = { pause: (() => undefined) as Pause };
  private readonly busy = new Map<Lane, Promise<unknown>>();
  private opening: Opening | undefined;
  private admissions: Promise<unknown> = Promise.resolve();
  private retirement: NodeJS.Timeout | undefined;

  constructor(private readonly machine: Machine) {}

  /** Undefined if Redis has lost the rows. `pause` throws to withdraw the job. */
  async run(task: Task, alone: boolean, pause: Pause): Promise<Finished | undefined> {
    const admitted = this.admissions.then(() => this.begin(task, alone, pause));
    this.admissions = admitted.catch(() => undefined);
    return (await admitted)?.finished;
  }

  /** Lets go of all rows, once the running jobs have ended. */
  clear(): Promise<unknown> {
    return (this.admissions = this.admissions.then(async () => {
      await Promise.all(this.busy.values());
      for (const placed of this.dataSets.values()) placed.close();
      this.dataSets.clear();
      this.opening = undefined;
    }));
  }

  private async begin(
    task: Task,
    alone: boolean,
    pause: Pause,
  ): Promise<{ finished: Promise<Finished> } | undefined> {
    const { busy } = this;
    clearTimeout(this.retirement);
    const key = keyOf(task.data, task.backend, task.sample);
    const sizes = largest([task.sample.capacity, ...sizesIn([task.job])]);
    const freeLane = (): Lane | undefined => {
      const { opening } = this;
      const suits =
        opening?.key === key &&
        sizes.groups <= opening.sizes.groups &&
        sizes.factors <= opening.sizes.factors;
      return suits
        ? opening.lanes.slice(0, alone ? 1 : undefined).find((lane) => !busy.has(lane))
        : undefined;
    };
    while (busy.size > 0 && !freeLane()) await Promise.race(busy.values());
    if (!freeLane()) {
      const earlier = this.opening?.key === key ? [this.opening.sizes] : [];
      this.opening = undefined;
      const placed = await this.placedFor(task, pause);
      const room = largest([sizes, ...earlier]);
      this.opening = placed && { key, placed, sizes: room, lanes: await placed.lanes(key, task, room) };
    }
    const [lane, placement] = [freeLane(), this.opening?.placed.placement];
    if (!lane || !placement) return undefined;
    await pause();
    const finished = lane(task.job, pause).then((result) => ({
      device: placement.device,
      notes: placement.notes,
      result,
    }));
    const release = (): void => {
      busy.delete(lane);
      clearTimeout(this.retirement);
      if (busy.size === 0) this.retirement = setTimeout(() => void this.clear(), IDLE_MILLISECONDS).unref();
    };
    busy.set(lane, finished.then(release, release));
    return { finished };
  }

  /** A worker's own choice of back end overrules a fit's. */
  private async placedFor(
    { data, backend: asked, sample }: Task,
    pause: Pause,
  ): Promise<PlacedRows | undefined> {
    const { dataSets, machine, main } = this;
    const backend = machine.backend === 'auto' ? asked : machine.backend;
    const key = keyOf({ ...data, inFolder: undefined }, backend);
    main.pause = pause;
    let placed = takeOut(dataSets, key, KEPT_DATA_SETS);
    if (!placed) {
      const store = data.inFolder ? machine.inFolder : machine.inRedis;
      const rows = store && (await download(data, store, pause));
      if (!rows && data.inFolder)
        throw queueError(
          `The rows are ${store ? "not in this worker's queue folder" : 'in a shared folder, and this worker has none'}. Start it with --queue-folder and its own path to the folder that the fit was given.`,
        );
      if (!rows) return undefined;
      machine.onDownload(data);
      const request = { ...machine, backend, capacity: sample.capacity, pause: () => main.pause() };
      const placement = await place(rows.view, request).catch((error: unknown) => {
        rows.close();
        throw error;
      });
      placed = new PlacedRows(rows, placement, machine.threads, main);
    }
    dataSets.set(key, placed);
    return placed;
  }
}

/** A worker's main thread. It computes, and `listener.ts` brings it the jobs. */
import { hostname } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { openDevice } from '../backends/devices.js';
import type { Pause } from '../../estimate/steps.js';
import { messageOf } from '../../errors.js';
import { parseAddress } from '../../options/queue-address.js';
import type { QueueSettings } from '../../options/settings.js';
import { Executor } from './executor.js';
import type { Machine } from './executor.js';
import type { FromListener, ListenerSettings, ToListener } from './listener.js';
import { decodeTask, toBytes } from './messages.js';
import type { Answer } from './messages.js';
import { piecesInFolder, piecesInRedis } from './pieces.js';
import { VERSION, connect, queueError } from './redis.js';

/** The other threads' next jobs wait for the main thread to look up, so it does that often. */
const BREATH_MILLISECONDS = 2;
const WITHDRAWN = new Error('withdrawn');

export interface WorkerSettings extends QueueSettings, Omit<Machine, 'inRedis' | 'inFolder'> {
  /** The built `listener.ts`. */
  readonly listener: URL;
  readonly signal: AbortSignal;
  readonly onReady: (version: string) => void;
  /** Hears of a job that failed, and of a command that Redis refused. */
  readonly onProblem: (message: string) => void;
}

/** Takes jobs until the signal stops it. Those that it holds then go back to their fits. */
export async function work(settings: WorkerSettings): Promise<void> {
  const { address, timeout, threads, folder, backend, signal } = settings;
  const onDevice = backend !== 'auto' && backend !== 'simd';
  if (onDevice) await openDevice(backend, settings.gpu);
  const inFolder = folder === undefined ? undefined : await piecesInFolder(folder, false);
  const redis = await connect(parseAddress(address));
  const executor = new Executor({ ...settings, inFolder, inRedis: piecesInRedis(redis) });
  const listener = new Worker(settings.listener, {
    workerData: { address, timeout, threads: onDevice ? 1 : threads } satisfies ListenerSettings,
  });
  const tell = (message: ToListener): void => listener.postMessage(message);
  /** The jobs that are still wanted. */
  const wanted = new Set<number>();
  let breathed = 0;

  async function answerTo({
    number,
    bytes,
    alone,
  }: FromListener & { kind: 'task' }): Promise<Uint8Array | undefined> {
    const pause: Pause = () => {
      if (!wanted.has(number)) throw WITHDRAWN;
      if (performance.now() - breathed < BREATH_MILLISECONDS) return undefined;
      return setImmediate().then(() => void (breathed = performance.now()));
    };
    wanted.add(number);
    try {
      const finished = await executor.run(decodeTask(bytes), alone, pause);
      return finished && toBytes(finished);
    } catch (error) {
      if (error === WITHDRAWN) return undefined;
      settings.onProblem(`A job failed. ${messageOf(error)}`);
      // An engine or a thread that has failed is of no use to the next job.
      void executor.clear();
      return toBytes({ worker: hostname(), error: messageOf(error) } satisfies Answer);
    } finally {
      wanted.delete(number);
    }
  }

  try {
    await new Promise((resolve, reject) => {
      listener.on('exit', resolve).on('error', (error) => reject(queueError(messageOf(error))));
      listener.on('message', (message: FromListener) => {
        if (message.kind === 'task')
          void answerTo(message).then((bytes) => tell({ kind: 'answer', number: message.number, bytes }));
        else if (message.kind === 'withdrawn') wanted.delete(message.number);
        else if (message.kind === 'failed') reject(queueError(message.message));
        else if (message.kind === 'refused') settings.onProblem(message.message);
        else settings.onReady(VERSION);
      });
      if (signal.aborted) tell({ kind: 'stop' });
      signal.addEventListener('abort', () => tell({ kind: 'stop' }));
    });
  } finally {
    wanted.clear();
    redis.disconnect();
    await Promise.all([listener.terminate(), executor.clear()]);
  }
}

/**
 * A worker's side of BullMQ, on a thread of its own. It only passes bytes to and from the main thread,
 * so however long that computes, the jobs' locks are renewed; and if the process freezes, they are not.
 */
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { parseAddress } from '../../options/queue-address.js';
import { within } from './line.js';
import { toBytes } from './messages.js';
import type { Answer, Kind } from './messages.js';
import {
  BULLMQ,
  GONE_MILLISECONDS,
  HEARTBEAT_MILLISECONDS,
  KEYS,
  LIFETIME,
  RETRY_MILLISECONDS,
  VERSION,
  asBuffer,
  connect,
  hashOf,
  loadPackages,
  renewAfterScripts,
  renewQueue,
  repliesTo,
  serverTime,
  silence,
} from './redis.js';
import { inspectServer, isRefusal, refusal } from './server.js';

export interface ListenerSettings {
  readonly address: string;
  readonly timeout: number;
  readonly threads: number;
}

/** `number` tells apart the times that one job may come. */
export type FromListener =
  | { kind: 'ready' }
  | { kind: 'task'; number: number; bytes: Uint8Array; alone: boolean }
  | { kind: 'withdrawn'; number: number }
  | { kind: 'refused' | 'failed'; message: string };

/** A job without an answer is dropped, and its fit sends it again if it still wants it. */
export type ToListener = { kind: 'answer'; number: number; bytes: Uint8Array | undefined } | { kind: 'stop' };

/** A job that has outlived this many workers is likely to be what kills them. */
const MOST_STALLS = 5;
/** A lock lasts this share of the timeout, so that a job has moved before its fit would give up. */
const LOCK_SHARE = 1 / 4;
/**
 * BullMQ has one key for all workers' checks on stalled jobs, so a single patient worker would slow them all.
 * With a check every half lock, of which one may be skipped, a job moves within two locks of this length.
 */
const LONGEST_LOCK_MILLISECONDS = 15_000;

const settings = workerData as ListenerSettings;
const tell = (message: FromListener): void => parentPort?.postMessage(message);
const ignore = (): undefined => undefined;

const address = parseAddress(settings.address);
const refuse = (error: unknown): never => {
  throw refusal(address, error);
};
const { bullmq } = await loadPackages();
const redis = renewAfterScripts(await connect(address));
await inspectServer(redis, address).catch(refuse);
const member = `${VERSION} ${randomUUID()}`;
const running = new Map<number, { id: string; resolve: (answer: Uint8Array | undefined) => void }>();
let tasks = 0;

/** The latest refusal, if Redis has given one since the last heartbeat that it took. */
let refused: string | undefined;
let refusals = 0;

/** Lost connections and lost locks mend themselves, and the heartbeat finds an outage that lasts. A refusal is told at once. */
function hear(error: unknown): void {
  if (!isRefusal(error)) return;
  refusals++;
  const { message } = refusal(address, error);
  if (refused === undefined) tell({ kind: 'refused', message });
  refused = message;
}

const keep = (id: string, answer: Uint8Array): Promise<unknown> =>
  repliesTo(() =>
    redis
      .pipeline()
      .set(KEYS.answer(id), asBuffer(answer), 'EX', LIFETIME.answer)
      .unlink(KEYS.task(id))
      .publish(KEYS.answered, id),
  );

const holding: Record<Kind, number> = { alone: 0, 'side-by-side': 0 };

/** It holds no more jobs than it can begin, so that the others are free for other workers. A job's kind shows only once it is held, so it asks for one at a time. */
async function hold(id: string, kind: Kind): Promise<void> {
  // Threads that finish together each fetch a job. Any that cannot begin is dropped, and its fit sends it again.
  if (holding.alone > 0) return;
  const count = (change: number): void => {
    holding[kind] += change;
    worker.concurrency = holding.alone > 0 ? 1 : Math.min(settings.threads, holding['side-by-side'] + 1);
  };
  count(1);
  await take(id, kind).finally(() => count(-1));
}

async function take(id: string, kind: Kind): Promise<void> {
  const [bytes, answered] = await Promise.all([
    redis.getBuffer(KEYS.task(id)),
    redis.exists(KEYS.answer(id)),
  ]);
  if (!bytes || answered) return;
  if (hashOf(bytes) !== id) throw new Error('its bytes do not match their hash');
  const number = ++tasks;
  const answer = await new Promise<Uint8Array | undefined>((resolve) => {
    running.set(number, { id, resolve });
    tell({ kind: 'task', number, bytes, alone: kind === 'alone' });
  });
  running.delete(number);
  await (answer ? keep(id, answer) : redis.publish(KEYS.dropped, id));
}

const lockDuration = Math.min(LONGEST_LOCK_MILLISECONDS, Math.ceil(1000 * LOCK_SHARE * settings.timeout));
const worker = new bullmq.Worker(VERSION, ({ id = '', name }): Promise<void> => hold(id, name as Kind), {
  connection: redis,
  ...BULLMQ,
  lockDuration,
  stalledInterval: Math.ceil(lockDuration / 2),
  maxStalledCount: MOST_STALLS,
  runRetryDelay: RETRY_MILLISECONDS,
  removeOnComplete: { count: 0 },
  removeOnFail: { count: 0 },
});
worker.on('error', hear);
worker.on('failed', (job, failure) => {
  hear(failure);
  const { message } = failure;
  const error = message.includes('stalled')
    ? `${MOST_STALLS + 1} workers died or froze while running it. Check that they have memory enough.`
    : isRefusal(failure)
      ? refusal(address, failure).message
      : `The job failed: ${message}.`;
  if (job?.id) keep(job.id, toBytes({ worker: hostname(), error } satisfies Answer)).catch(ignore);
});

async function beat(): Promise<void> {
  const now = await serverTime(redis);
  const held = [...running];
  const ids = held.map(([, { id }]) => id);
  await repliesTo(() =>
    renewQueue(redis, ids)
      .publish(KEYS.beats, '')
      .zadd(KEYS.workers, now, member)
      .zremrangebyscore(KEYS.workers, '-inf', now - GONE_MILLISECONDS)
      .expire(KEYS.workers, LIFETIME.working),
  );
  for (const [number, { id }] of held)
    if (!(await redis.exists(KEYS.task(id)))) tell({ kind: 'withdrawn', number });
}

const stopping = new AbortController();

async function stop(): Promise<void> {
  stopping.abort();
  const closed = worker.close();
  for (const number of running.keys()) tell({ kind: 'withdrawn', number });
  await within(GONE_MILLISECONDS, Promise.allSettled([closed, redis.zrem(KEYS.workers, member)]));
  // In a thread, this ends only the thread.
  process.exit();
}

parentPort?.on('message', (message: ToListener) => {
  if (message.kind === 'stop') void stop();
  else running.get(message.number)?.resolve(message.bytes);
});

await Promise.all([worker.waitUntilReady(), beat()]).catch(refuse);
tell({ kind: 'ready' });

/** Missed beats are counted, and not timed, so that a process that was frozen does not blame Redis. */
let missed = 0;
let latest: Promise<void> | undefined;
/** A beat counts only if nothing was refused since the one before. */
function countBeat(): void {
  if (refusals === 0) [missed, refused] = [0, undefined];
  refusals = 0;
}
for (; !stopping.signal.aborted; await sleep(HEARTBEAT_MILLISECONDS)) {
  if (missed++ * HEARTBEAT_MILLISECONDS > 1000 * settings.timeout)
    tell({ kind: 'failed', message: refused ?? silence(address, settings.timeout).message });
  latest ??= beat()
    .then(countBeat, hear)
    .finally(() => (latest = undefined));
}

/**
 * A worker's side of BullMQ, on a thread of its own. It only passes bytes to and from the main thread,
 * so however long that computes, the jobs' locks are renewed; and if the process freezes, they are not.
 */
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { parseAddress } from './address.js';
import { within } from './line.js';
import { toBytes } from './messages.js';
import type { Answer, Kind } from './messages.js';
import {
  GONE_MILLISECONDS,
  HEARTBEAT_MILLISECONDS,
  KEYS,
  LIFETIME,
  PREFIX,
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
  | { kind: 'failed'; message: string };

/** A job without an answer is dropped, and its fit sends it again if it still wants it. */
export type ToListener = { kind: 'answer'; number: number; bytes: Uint8Array | undefined } | { kind: 'stop' };

/** A job that has outlived this many workers is likely to be what kills them. */
const MOST_STALLS = 5;
/** A lock lasts this share of the timeout, so that a job has moved before its fit would give up. */
const LOCK_SHARE = 1 / 4;

const settings = workerData as ListenerSettings;
const tell = (message: FromListener): void => parentPort?.postMessage(message);
const ignore = (): undefined => undefined;

const address = parseAddress(settings.address);
const { bullmq } = await loadPackages();
const redis = renewAfterScripts(await connect(address));
const member = `${VERSION} ${randomUUID()}`;
const running = new Map<number, { id: string; resolve: (answer: Uint8Array | undefined) => void }>();
let tasks = 0;

async function keep(id: string, answer: Uint8Array): Promise<void> {
  const commands = redis.pipeline().set(KEYS.answer(id), asBuffer(answer), 'EX', LIFETIME.answer);
  await repliesTo(commands.unlink(KEYS.task(id)).publish(KEYS.answered, id));
}

async function take(id: string, kind: Kind): Promise<void> {
  // It holds no more jobs than it can begin, so that the others are free for other workers.
  worker.concurrency = kind === 'alone' ? 1 : settings.threads;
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
  if (answer) await keep(id, answer);
}

const lockDuration = Math.ceil(1000 * LOCK_SHARE * settings.timeout);
const worker = new bullmq.Worker(VERSION, ({ id = '', name }): Promise<void> => take(id, name as Kind), {
  connection: redis,
  prefix: PREFIX,
  lockDuration,
  stalledInterval: Math.ceil(lockDuration / 2),
  maxStalledCount: MOST_STALLS,
  runRetryDelay: RETRY_MILLISECONDS,
  removeOnComplete: { count: 0 },
  removeOnFail: { count: 0 },
});
// Lost connections and lost locks mend themselves, and the heartbeat finds an outage that lasts.
worker.on('error', ignore);
worker.on('failed', (job, { message }) => {
  const error = message.includes('stalled')
    ? `${MOST_STALLS + 1} workers died or froze while running it. Check that they have memory enough.`
    : `The job failed: ${message}.`;
  if (job?.id) keep(job.id, toBytes({ worker: hostname(), error } satisfies Answer)).catch(ignore);
});

async function beat(): Promise<void> {
  const now = await serverTime(redis);
  const held = [...running];
  const commands = renewQueue(
    redis,
    held.map(([, { id }]) => id),
  )
    .zadd(KEYS.workers, now, member)
    .zremrangebyscore(KEYS.workers, '-inf', now - GONE_MILLISECONDS)
    .expire(KEYS.workers, LIFETIME.working);
  await repliesTo(commands);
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

await Promise.all([worker.waitUntilReady(), beat()]);
tell({ kind: 'ready' });

/** Missed beats are counted, and not timed, so that a process that was frozen does not blame Redis. */
let missed = 0;
let latest: Promise<void> | undefined;
for (; !stopping.signal.aborted; await sleep(HEARTBEAT_MILLISECONDS)) {
  if (missed++ * HEARTBEAT_MILLISECONDS > 1000 * settings.timeout)
    tell({ kind: 'failed', message: silence(address, settings.timeout).message });
  latest ??= beat()
    .then(() => void (missed = 0), ignore)
    .finally(() => (latest = undefined));
}

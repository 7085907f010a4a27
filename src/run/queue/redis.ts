/** The connection to Redis, and the names and lifetimes of what is kept there. */
import { createHash } from 'node:crypto';
import type * as BullMq from 'bullmq';
import type { ChainableCommander, Redis } from 'ioredis';
import manifest from '../../../package.json' with { type: 'json' };
import { CwtfaError, messageOf } from '../../errors.js';
import { unsuitableVersion } from '../platform/node-peers.js';
import { sourceHash } from '../threads/worker-source.generated.js';
import type { Address } from '../../options/queue-address.js';

/** Any change to the source may change a result, so each build has a queue of its own. */
export const VERSION = `${manifest.version}+${sourceHash}`;
const PREFIX = 'cwtfa';
/** `inspectServer` takes the place of BullMQ's own check, which writes its warnings to the console. */
export const BULLMQ = { prefix: PREFIX, skipVersionCheck: true };

export const KEYS = {
  /** A sorted set of `version id`, scored by the server's time at each worker's latest heartbeat. */
  workers: `${PREFIX}:workers`,
  /** A channel for the ids of jobs that have an answer. */
  answered: `${PREFIX}:answered`,
  /** A channel for the ids of jobs that a worker gave up, as it does if it cannot get their rows. */
  dropped: `${PREFIX}:dropped`,
  /** A channel for this version's heartbeats. Unlike a key, it cannot be evicted. */
  beats: `${PREFIX}:beats:${VERSION}`,
  /** One of BullMQ's own. */
  inQueue: (name: string): string => `${PREFIX}:${VERSION}:${name}`,
  piece: (hash: string): string => `${PREFIX}:piece:${hash}`,
  task: (id: string): string => `${PREFIX}:task:${id}`,
  answer: (id: string): string => `${PREFIX}:answer:${id}`,
};

/** In seconds. A running fit renews its keys. Answers outlast it by a night, for a second run to find. */
export const LIFETIME = { working: 3600, answer: 86_400 };
/** A worker counts as gone after five missed heartbeats. */
export const HEARTBEAT_MILLISECONDS = 1000;
export const GONE_MILLISECONDS = 5 * HEARTBEAT_MILLISECONDS;
export const RETRY_MILLISECONDS = 250;
const CONNECT_MILLISECONDS = 10_000;

export const hashOf = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

export const asBuffer = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer =>
  Buffer.from(buffer, byteOffset, byteLength);

export const queueError = (message: string): CwtfaError => new CwtfaError('queue-unavailable', message);

export const silence = ({ shown }: Address, seconds: number): CwtfaError =>
  queueError(
    `Redis at ${shown} has not answered for ${seconds} s. Bring it back and run the same command again, or allow a longer queue timeout.`,
  );

export async function loadPackages(): Promise<{ bullmq: typeof BullMq; Client: typeof Redis }> {
  const unsuitable = unsuitableVersion('bullmq') ?? unsuitableVersion('ioredis');
  if (unsuitable) throw queueError(`A queue cannot be used: ${unsuitable}.`);
  try {
    const [bullmq, ioredis] = await Promise.all([import('bullmq'), import('ioredis')]);
    return { bullmq, Client: ioredis.Redis };
  } catch (error) {
    const missing = (error as { code?: string }).code === 'ERR_MODULE_NOT_FOUND';
    throw queueError(
      `A queue needs the packages bullmq and ioredis${missing ? '' : `, which do not load (${messageOf(error)})`}. Install them beside cwtfa: npm install bullmq ioredis.`,
    );
  }
}

function remedyFor(cause: string, { tls }: Address): string {
  if (/NOAUTH|WRONGPASS|AUTH/.test(cause)) return 'Give the right password, as in redis://:password@host.';
  if (/certificate/i.test(cause))
    return "Set NODE_EXTRA_CA_CERTS to the file of the authority that signed the server's certificate, and use the host name that it was made for.";
  return `Check the address, that the server is running, and whether it ${tls ? 'has TLS; without, use redis://' : 'needs TLS (rediss://)'}.`;
}

/** The first connection must succeed at once. After that, commands wait for the server to come back. */
export async function connect(address: Address): Promise<Redis> {
  const { Client } = await loadPackages();
  const { host, port, db, username, password, tls, shown } = address;
  const redis = new Client({
    host,
    port,
    db,
    username,
    password,
    ...(tls && { tls: /^[\d.]+$|:/.test(host) ? {} : { servername: host } }),
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: () => RETRY_MILLISECONDS,
  });
  let timer: NodeJS.Timeout | undefined;
  try {
    await new Promise((resolve, reject) => {
      timer = setTimeout(() => reject(new Error('no answer')), CONNECT_MILLISECONDS);
      redis
        .on('error', reject)
        .connect()
        .then(() => redis.ping())
        .then(resolve, reject);
    });
    return redis;
  } catch (error) {
    redis.disconnect();
    // The error itself is not passed on, since it carries the command with the password.
    const cause = (messageOf(error) || String((error as { code?: string }).code)).replace(/\.$/, '');
    throw queueError(`Cannot use Redis at ${shown}: ${cause}. ${remedyFor(cause, address)}`);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * When the connection comes back, ioredis sends waiting commands again, but aborts a pipeline that was
 * answered in part. All our pipelines are safe to repeat, so that is done here.
 */
export async function repeatIfCut<Value>(send: () => Promise<Value>): Promise<Value> {
  for (;;) {
    try {
      return await send();
    } catch (error) {
      if (!(error instanceof Error && error.name === 'AbortError')) throw error;
    }
  }
}

/** The replies to a pipeline's commands. It throws the first error among them. */
export const repliesTo = <Reply>(pipeline: () => ChainableCommander): Promise<Reply[]> =>
  repeatIfCut(async () =>
    ((await pipeline().exec()) ?? []).map(([error, reply]) => {
      if (error) throw error;
      return reply as Reply;
    }),
  );

/** The keys that BullMQ makes for a queue, and to which it gives no lifetime. */
const QUEUE_KEYS = ['meta', 'id', 'events', 'wait', 'active', 'marker', 'stalled', 'completed', 'failed'];

/** Gives a lifetime to those keys, and to those of these jobs. */
export function renewQueue(redis: Redis, ids: Iterable<string>): ChainableCommander {
  const commands = redis.pipeline();
  for (const name of [...QUEUE_KEYS, ...ids]) commands.expire(KEYS.inQueue(name), LIFETIME.working);
  return commands;
}

/** BullMQ's scripts make some of those keys anew for each job. A renewal follows each in the same write, so no crash can come between. */
export function renewAfterScripts(redis: Redis): Redis {
  const send = redis.sendCommand.bind(redis);
  redis.sendCommand = (command, pipeline): unknown => {
    if (pipeline || !command.name.startsWith('eval') || redis.status !== 'ready')
      return send(command, pipeline);
    redis.stream.cork();
    const reply = send(command);
    renewQueue(redis, [])
      .exec()
      .catch(() => undefined);
    redis.stream.uncork();
    return reply;
  };
  return redis;
}

/** In milliseconds. The machines' own clocks may disagree. */
export async function serverTime(redis: Redis): Promise<number> {
  // They come as text, whatever the client's types say.
  const [seconds, microseconds] = (await redis.time()).map(Number);
  return 1000 * seconds + Math.floor(microseconds / 1000);
}

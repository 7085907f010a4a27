/** Whether a Redis server can hold a queue, and what its refusals mean. */
import type { Redis } from 'ioredis';
import { CwtfaError, messageOf } from '../../errors.js';
import type { Address } from '../../options/queue-address.js';
import { queueError } from './redis.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';

const MORE_MEMORY = 'Give it more memory, or send the rows through a queue folder.';
const ONE_SERVER = 'Use a single server, and not Redis Cluster.';

const REMEDIES: [RegExp, string][] = [
  [/OOM/, MORE_MEMORY],
  [/CROSSSLOT|MOVED|CLUSTERDOWN/, ONE_SERVER],
  [/READONLY/, "It is a replica: use its primary's address."],
  [/'info'/i, 'Allow this user the command INFO (+info), which tells the memory and the eviction policy.'],
  [/NOPERM/, 'Allow this user that command, and the keys and channels cwtfa:*.'],
  [/./, 'Check that it is a single server that takes writes.'],
];

/** Whether the server itself said no, which waiting for the connection will not mend. */
export const isRefusal = (error: unknown): boolean => error instanceof Error && error.name === 'ReplyError';

export function refusal({ shown }: Address, error: unknown): CwtfaError {
  if (error instanceof CwtfaError) return error;
  const cause = messageOf(error).replace(/\.$/, '');
  const [, remedy] = REMEDIES.find(([pattern]) => pattern.test(cause)) ?? [];
  return queueError(`Redis at ${shown} refused a command: ${cause}. ${remedy ?? ''}`);
}

export interface Memory {
  /** The bytes that keys may take; infinite without a limit. */
  readonly room: number;
  /** The policy by which it evicts keys when it is full, if it does. */
  readonly eviction: string | undefined;
}

/** Refuses a server that BullMQ cannot use. */
export async function inspectServer(redis: Redis, address: Address): Promise<Memory> {
  const info = await redis.info();
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
  if (field('cluster_enabled') === '1')
    throw queueError(`Redis at ${address.shown} is part of a cluster. ${ONE_SERVER}`);
  // BullMQ works through scripts, which a user may be denied.
  await redis.eval('return 1', 0);
  const [limit, policy] = [Number(field('maxmemory') ?? 0), field('maxmemory_policy')];
  if (limit === 0) return { room: Infinity, eviction: undefined };
  return {
    room: Math.max(0, limit - Number(field('used_memory_startup') ?? 0)),
    eviction: policy === 'noeviction' ? undefined : policy,
  };
}

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;

/** Refuses rows that cannot fit, and returns a note if those that do may be evicted. */
export function checkMemory({ shown }: Address, { room, eviction }: Memory, bytes: number): Note[] {
  if (bytes > room)
    throw queueError(
      `The rows take ${megabytes(bytes)}, and Redis at ${shown} has memory for ${megabytes(room)}. ${MORE_MEMORY}`,
    );
  if (eviction === undefined) return [];
  return [
    note(
      'queue',
      `Redis at ${shown} evicts keys when it is full (maxmemory-policy ${eviction}), and what it loses must be sent again. Set that policy to noeviction.`,
    ),
  ];
}

export const keepsLosing = ({ shown }: Address): CwtfaError =>
  queueError(
    `Redis at ${shown} keeps losing the rows or the jobs, as it does when it is full and its maxmemory-policy is not noeviction. ${MORE_MEMORY}`,
  );

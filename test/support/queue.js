// Tests that each have a Redis server of their own.
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { eventsIn, hasRedis, launch, startRedis, startWorker, stopAll } from '../../scripts/lib/cluster.js';
import { CLI } from './command.js';
import { requiring } from './data.js';

const HUNG_MILLISECONDS = 90_000;

export const client = (line, env) => launch(process.execPath, [CLI, ...line.split(' ')], env);

/** `body` gets the server, a connection to it, and ways to start a worker and to count BullMQ's events of a kind. */
export function withRedis(test) {
  const register = requiring(hasRedis, 'redis-server is not on the PATH', test);
  return (name, body) =>
    register(name, async () => {
      const server = await startRedis();
      const redis = new Redis(server.port, '127.0.0.1', {
        retryStrategy: () => 50,
        maxRetriesPerRequest: null,
      });
      redis.on('error', () => undefined);
      const worker = (flags = '--threads 1', options) =>
        startWorker(['--queue', server.address, ...flags.split(' ')], options);
      const count = async (kind) => (await eventsIn(redis)).filter(({ event }) => event === kind).length;
      try {
        const hung = sleep(HUNG_MILLISECONDS, undefined, { ref: false }).then(() =>
          Promise.reject(new Error('It hangs.')),
        );
        await Promise.race([body({ server, queue: server.address, redis, worker, count }), hung]);
      } finally {
        redis.disconnect();
        await stopAll();
      }
    });
}

// One worker against two, and what more would gain by the jobs' own times.
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { eventsIn, hasRedis, startRedis, startWorker, stopAll } from '../lib/cluster.js';
import { writeMixture } from './data.js';
import { MODEL, ours, withoutClusters } from './programs.js';

export const IMAGINED_WORKERS = [10, 100];

/** The seconds of each job, in rounds: a fit sends no more until all of a round are done. */
function roundsIn(events) {
  const [rounds, began] = [[], new Map()];
  let open = 0;
  for (const { event, jobId, time } of events) {
    if (event === 'added' && open++ === 0) rounds.push([]);
    if (event === 'active') began.set(jobId, time);
    if (event !== 'completed') continue;
    rounds.at(-1).push((time - began.get(jobId)) / 1000);
    open--;
  }
  return rounds;
}

/** Each job goes to the worker that is free first. */
function secondsOn(workers, rounds) {
  return rounds.reduce((total, jobs) => {
    const loads = new Array(workers).fill(0);
    for (const seconds of jobs) loads[loads.indexOf(Math.min(...loads))] += seconds;
    return total + Math.max(...loads);
  }, 0);
}

async function onWorkers(count, setup, task) {
  const { address, port } = await startRedis();
  const redis = new Redis(port, '127.0.0.1');
  try {
    await Promise.all(
      Array.from({ length: count }, () => startWorker(['--queue', address, '--threads', '1'])),
    );
    const options = { ...task.options, queue: address, backend: 'simd', threads: 1 };
    const running = ours(setup, { ...task, options });
    const events = [];
    for (let ended = false; !ended;) {
      ended = await Promise.race([running.then(() => true), sleep(1000, false)]);
      events.push(...(await eventsIn(redis, events.at(-1)?.id)));
    }
    const result = withoutClusters(await running);
    if (!result || count > 1) return result;
    const rounds = roundsIn(events);
    const own = result.seconds - secondsOn(1, rounds);
    const gains = IMAGINED_WORKERS.map((workers) => result.seconds / (own + secondsOn(workers, rounds)));
    return { ...result, jobs: rounds.flat().length, rounds: rounds.length, gains };
  } finally {
    redis.disconnect();
    await stopAll();
  }
}

export function queue(setup) {
  if (!hasRedis) return [{ lacks: "redis-server. Install Debian's package of that name." }];
  const work = {
    'Standard job, 200 refits': [setup, { ...MODEL, bootstrap: 200 }],
    'Standard job, default search': [setup, {}],
    '500 × 10, full grid': [{ rows: 500, covariates: 10 }, { search: 'full' }],
  };
  return Object.entries(work).map(([name, [{ rows, covariates }, options]], at) => {
    const task = { kind: 'mixture', stem: `${setup.folder}/data`, rows, covariates, options };
    return {
      name,
      baseline: '1',
      ...(at > 0 && { repeats: 1 }),
      prepare: (seed) => writeMixture(task.stem, { rows, covariates, seed }),
      programs: { 1: () => onWorkers(1, setup, task), 2: () => onWorkers(2, setup, task) },
    };
  });
}

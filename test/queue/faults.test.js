// What a queue does when a worker, Redis or the fit itself fails.
import { cpSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { eventsIn, startRedis, until } from '../../scripts/lib/cluster.js';
import { sourceHash } from '../../src/run/threads/worker-source.generated.js';
import { atLeast, atMost } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, posix, scratch } from '../support/data.js';
import { client, withRedis } from '../support/queue.js';

const [faultTest, longTest] = [withRedis(posix(test)), withRedis(posix(long(test)))];
const file = fileOf(cwtfa('simulate --rows 4000 --covariates 20 --groups 3 --factors 2').stdout, 'rows.csv');
const REFITS = 80;
const FIT = `fit ${file} --response y --ignore cluster --groups 3 --factors 2 --models UUUU --bootstrap ${REFITS} --json`;
/** Its locks last two seconds. */
const HASTY = '--threads 1 --queue-timeout 8';

const resultOf = (stdout) => ({ ...JSON.parse(stdout), seconds: undefined });
const LOCAL = resultOf(cwtfa(FIT).stdout);

async function endsAsLocal(run) {
  assert.is(await run.ended, 0, run.stderr);
  assert.equal(resultOf(run.stdout), LOCAL);
}

const partWay = (count) => until(async () => (await count('completed')) >= 10);

/** Freezes a worker while it holds a job. */
async function freeze(worker, redis) {
  for (;;) {
    worker.signal('SIGSTOP');
    await sleep(50);
    if ((await redis.keys('cwtfa:*:lock')).length > 0) return;
    worker.signal('SIGCONT');
    await sleep(5);
  }
}

for (const [fate, register] of Object.entries({ killed: faultTest, frozen: longTest })) {
  register(
    `the job of a worker that is ${fate} runs on one that joins late`,
    async ({ queue, redis, worker, count }) => {
      const first = await worker(HASTY);
      const run = client(`${FIT} --queue ${queue}`);
      await partWay(count);
      await freeze(first, redis);
      if (fate === 'killed') await first.stop();
      const second = await worker(HASTY);
      await endsAsLocal(run);
      await until(() => count('stalled'));
      if (fate === 'killed') return;
      // Once it thaws, it is a worker like any other.
      await second.stop();
      first.signal('SIGCONT');
      await endsAsLocal(client(`${FIT} --queue ${queue}`));
    },
  );
}

longTest(
  'a worker that computes for longer than its lock lasts keeps its job',
  async ({ queue, redis, worker, count }) => {
    const block = `process.on('SIGUSR2', () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 7000));`;
    const busy = await worker(HASTY, { node: ['--require', fileOf(block, 'block.cjs')] });
    const run = client(`${FIT} --queue ${queue}`);
    await partWay(count);
    busy.signal('SIGUSR2');
    await worker(HASTY);
    await endsAsLocal(run);
    const events = await eventsIn(redis);
    const began = new Map(
      events.filter(({ event }) => event === 'active').map(({ jobId, time }) => [jobId, time]),
    );
    await until(async () =>
      (await eventsIn(redis)).some(
        ({ event, jobId, time }) => event === 'completed' && time > began.get(jobId) + 6000,
      ),
    );
    assert.is(await count('stalled'), 0);
  },
);

longTest('a worker that is stopped gives its job back at once', async ({ queue, worker, count }) => {
  const first = await worker('--threads 2');
  const run = client(`${FIT} --queue ${queue}`);
  await partWay(count);
  first.signal('SIGINT');
  assert.is(await first.ended, 0);
  await worker();
  await endsAsLocal(run);
  assert.is(await count('stalled'), 0);
});

longTest(
  'a short outage is survived, even if Redis comes back empty',
  async ({ server, queue, worker, count }) => {
    const first = await worker();
    const run = client(`${FIT} --queue ${queue}`);
    await partWay(count);
    await server.stop();
    await run.says(/out of reach/);
    first.signal('SIGSTOP');
    await startRedis({ port: server.port });
    // This one needs the rows, which must be sent again.
    await (await worker()).says(/Received/);
    first.signal('SIGCONT');
    await endsAsLocal(run);
  },
);

for (const [fate, signal] of Object.entries({ gone: 'SIGKILL', frozen: 'SIGSTOP' })) {
  longTest(
    `a Redis that stays ${fate} is an error for the fit and for the worker`,
    async ({ server, queue, worker, count }) => {
      const first = await worker('--threads 1 --queue-timeout 4');
      const run = client(`${FIT} --queue ${queue} --queue-timeout 4`);
      await partWay(count);
      server.signal(signal);
      assert.equal([await run.ended, await first.ended], [1, 1]);
      for (const { stderr } of [run, first])
        assert.match(stderr, /error: Redis at \S+ has not answered for 4 s\. Bring it back/);
    },
  );
}

longTest(
  'after a crash every key expires, and the same command reuses the finished jobs',
  async ({ queue, redis, worker, count }) => {
    const first = await worker(HASTY);
    const run = client(`${FIT} --queue ${queue}`);
    await until(async () => (await count('completed')) >= REFITS / 4);
    // While it works, the worker is caught at many points of its cycle.
    for (let look = 0; look < 25; look++) {
      await freeze(first, redis);
      assert.not.equal(await redis.pttl((await redis.keys('cwtfa:*:active'))[0]), -1);
      first.signal('SIGCONT');
    }
    await run.stop();
    await freeze(first, redis);
    await first.stop();
    const keys = await redis.keys('*');
    for (const kind of ['piece', 'task', 'answer', ':wait', ':meta'])
      assert.ok(
        keys.some((key) => key.includes(kind)),
        kind,
      );
    const lifetimes = await Promise.all(keys.map((key) => redis.pttl(key)));
    assert.equal(
      keys.filter((_, at) => lifetimes[at] === -1),
      [],
    );
    const finished = new Set(
      (await eventsIn(redis)).filter(({ event }) => event === 'completed').map(({ jobId }) => jobId),
    );
    await worker(HASTY);
    await endsAsLocal(client(`${FIT} --queue ${queue}`));
    const added = (await eventsIn(redis)).filter(
      ({ event, jobId }) => event === 'added' && finished.has(jobId),
    );
    assert.is(added.length, finished.size);
  },
);

longTest(
  'Ctrl-C withdraws the other jobs and keeps the best fit so far',
  async ({ queue, redis, worker, count }) => {
    const only = await worker();
    const run = client(`fit ${file} --response y --ignore cluster --search full --json --queue ${queue}`);
    await partWay(count);
    // The partial result must not wait for a worker.
    await freeze(only, redis);
    run.signal('SIGINT');
    assert.is(await run.ended, 1);
    const { partial, logLik } = JSON.parse(run.stdout);
    assert.equal([partial, Number.isFinite(logLik)], [true, true]);
    assert.equal(
      (await redis.keys('*')).filter((key) => /task|piece|:wait$/.test(key)),
      [],
    );
    const done = await count('completed');
    atLeast(await count('removed'), 100);
    only.signal('SIGCONT');
    await until(async () => (await redis.keys('cwtfa:*:active')).length === 0);
    atMost(await count('completed'), done + 1);
  },
);

longTest('a withdrawn job stops in the middle', async ({ queue, redis, worker, count }) => {
  await worker('--threads 2');
  const endless = '--groups 9 --factors 3 --models UUUU --starts 10000';
  const run = client(`fit ${file} --ignore cluster ${endless} --queue ${queue}`);
  await until(async () => (await count('active')) > 0);
  await sleep(500);
  run.signal('SIGINT');
  await run.ended;
  await until(async () => (await redis.keys('cwtfa:*:active')).length === 0);
  assert.equal(await redis.keys('cwtfa:answer:*'), []);
});

longTest('with no worker, or one of another version, the user is told so', async ({ queue, worker }) => {
  const first = client(`${FIT} --queue ${queue} --queue-timeout 4`);
  assert.is(await first.ended, 1);
  assert.match(first.stderr, /note: No worker is at .* Waiting up to 4 s\.\nerror: No worker .* None came/);

  const other = join(scratch, 'other');
  cpSync('dist', other, { recursive: true, filter: (path) => !/site|bundler|types/.test(path) });
  writeFileSync(join(other, 'package.json'), '{ "type": "module" }');
  symlinkSync(resolve('node_modules'), join(other, 'node_modules'));
  for (const name of readdirSync(join(other, 'chunks'))) {
    const path = join(other, 'chunks', name);
    writeFileSync(path, readFileSync(path, 'utf8').replaceAll(sourceHash, 'older'));
  }
  await worker('--threads 1', { cli: join(other, 'cli.js') });
  const second = client(`${FIT} --queue ${queue}`);
  await second.says(/Workers of version \S+older cannot take the jobs of this one.*Install the same/);
  await worker();
  assert.is(await second.ended, 0);
  assert.equal(
    { ...resultOf(second.stdout), warnings: [], notes: [] },
    { ...LOCAL, warnings: [], notes: [] },
  );
});

test.run();

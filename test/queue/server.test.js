// Where Redis, ioredis and BullMQ do not behave as an ideal queue would.
import { once } from 'node:events';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fit, simulate } from 'cwtfa';
import { Redis } from 'ioredis';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { launch, startRedis, startWorker, until } from '../../scripts/lib/cluster.js';
import { reservePort } from '../../scripts/lib/ports.js';
import { atLeast, atMost, refuses } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, posix, scratch } from '../support/data.js';
import { client, withRedis } from '../support/queue.js';

const longTest = withRedis(posix(long(test)));
const file = fileOf(cwtfa('simulate --rows 9000 --covariates 20 --groups 3 --factors 2').stdout, 'rows.csv');
const ROWS = `fit ${file} --response y --ignore cluster --json`;
const FIT = `${ROWS} --groups 3 --factors 2 --models UUUU --bootstrap 20`;
const LOCAL = JSON.parse(cwtfa(FIT).stdout);

async function endsAsLocal(run) {
  assert.is(await run.ended, 0, run.stderr);
  assert.equal(JSON.parse(run.stdout).intervals, LOCAL.intervals);
}

async function fails(run, pattern) {
  assert.is(await run.ended, 1, run.stderr);
  assert.ok(pattern.test(run.stderr), run.stderr);
  assert.not.match(run.stderr, /has not answered|error: No worker|Taking jobs[^]*cluster/);
}

/** Calls `work` again and again, until the run ends. */
async function during(run, work) {
  let running = true;
  void run.ended.then(() => (running = false));
  for (; running; await sleep(2)) await work();
}

const keyOf = (redis, name) => until(async () => (await redis.keys(`cwtfa:*:${name}`))[0]);

longTest(
  "the job of a killed worker moves on, whatever the workers' timeout",
  async ({ queue, redis, worker }) => {
    const patient = '--threads 1 --queue-timeout 86400';
    const first = await worker(patient);
    const run = client(`${FIT} --queue ${queue}`);
    let lock;
    while (!lock) {
      first.signal('SIGCONT');
      await keyOf(redis, 'lock');
      first.signal('SIGSTOP');
      await sleep(50);
      [lock] = await redis.keys('cwtfa:*:lock');
    }
    await first.stop();
    await worker(patient);
    for (const key of [lock, await keyOf(redis, 'stalled-check')]) atMost(await redis.pttl(key), 15_000);
    await endsAsLocal(run);
  },
);

longTest(
  'a Redis that evicts gets a note, and one that is too small an error',
  async ({ queue, redis, worker }) => {
    await redis.config('SET', 'maxmemory', '100mb', 'maxmemory-policy', 'volatile-lru');
    await worker();
    const run = client(`${FIT} --queue ${queue}`);
    await endsAsLocal(run);
    assert.match(run.stderr, /note: Redis at \S+ evicts keys .*volatile-lru.*noeviction/);
    assert.not.match(run.stderr, /IMPORTANT/);
    await redis.config('SET', 'maxmemory', '2mb');
    await fails(
      client(`${FIT} --queue ${queue}`),
      /The rows take 1\.5 MB.*memory for [01]\.\d MB.*queue folder/,
    );
  },
);

longTest('rows that are evicted again and again end the fit', async ({ queue, redis, worker }) => {
  // The rows take 34 MB in five pieces. They are under the limit, but others' keys leave no room for them all.
  await redis.set('other', Buffer.alloc(30e6));
  await redis.config('SET', 'maxmemory', '60mb', 'maxmemory-policy', 'volatile-lru');
  await worker();
  const data = simulate({ rows: 42_000, covariates: 100 });
  const sizes = { groups: 3, factors: 2, models: 'UUUU' };
  await refuses(
    () => fit(data, { ...sizes, queue }),
    'queue-unavailable',
    /keeps losing the rows.*noeviction/,
  );
  atMost(Number(/total_net_input_bytes:(\d+)/.exec(await redis.info())[1]), 30e6 + 8 * 34e6);
});

longTest('evicted lists of jobs and of workers are made good', async ({ queue, redis, worker }) => {
  // It starts first, since a busy machine can take longer for that than the fit will wait.
  const only = await worker();
  only.signal('SIGSTOP');
  const run = client(`${FIT} --queue ${queue} --queue-timeout 4`);
  await redis.unlink(await keyOf(redis, 'wait'));
  only.signal('SIGCONT');
  await during(run, () => redis.unlink('cwtfa:workers'));
  await endsAsLocal(run);
});

/** A way to Redis that cuts the connection, so many times, after the first of several replies. */
async function cutting(port, times) {
  const proxy = createServer((near) => {
    const far = connect(port, '127.0.0.1');
    for (const socket of [near, far]) socket.on('error', () => undefined);
    near.on('close', () => far.destroy()).pipe(far);
    far.on('data', (replies) => {
      const several = /^(:\d+\r\n|\+OK\r\n):\d+\r\n:/.exec(replies.toString('latin1'));
      if (!several || proxy.cuts >= times || ++proxy.pipelines % 3 > 0) return near.write(replies);
      proxy.cuts++;
      far.destroy();
      near.end(several[1]);
    });
  });
  Object.assign(proxy, { cuts: 0, pipelines: 0 });
  await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
  return Object.assign(proxy, { queue: `redis://127.0.0.1:${proxy.address().port}` });
}

longTest('a connection that is cut within a pipeline is waited out', async ({ server }) => {
  const [ofFit, ofWorker] = [await cutting(server.port, 4), await cutting(server.port, 8)];
  await startWorker(['--queue', ofWorker.queue, '--threads', '1']);
  await endsAsLocal(client(`${FIT} --queue ${ofFit.queue}`));
  atLeast(Math.min(ofFit.cuts, ofWorker.cuts), 2);
});

longTest('a worker says that Redis is full', async ({ queue, redis, worker }) => {
  const only = await worker('--threads 1 --queue-timeout 4');
  await redis.config('SET', 'maxmemory', '1');
  await fails(only, /note: .*refused a command: OOM[^]*error: .*OOM.*more memory/);
  await fails(client(`worker --queue ${queue}`), /error: .*OOM.*more memory/);
});

longTest(
  'Redis Cluster, and a user without INFO or scripts, are refused at once',
  async ({ server, redis }) => {
    const clusterPort = await reservePort();
    const cluster = await startRedis({
      flagsFor: () => [
        '--cluster-enabled',
        'yes',
        '--cluster-port',
        clusterPort,
        '--cluster-config-file',
        join(scratch, 'nodes'),
      ],
    });
    const node = new Redis(cluster.port, '127.0.0.1');
    await node.cluster('ADDSLOTSRANGE', 0, 16_383).finally(() => node.disconnect());
    const userWithout = async (name, commands) => {
      await redis.acl('SETUSER', name, 'on', '>pw', '~*', '&*', '+@all', commands);
      return `redis://${name}:pw@127.0.0.1:${server.port}`;
    };
    for (const [address, pattern] of [
      [cluster.address, /part of a cluster\. Use a single server/],
      [await userWithout('a', '-info'), /error: .*NOPERM.*\+info/],
      [await userWithout('b', '-@scripting'), /error: .*'eval'.*Allow this user that command/],
    ]) {
      for (const run of ['worker', FIT].map((line) => client(`${line} --queue ${address}`))) {
        await fails(run, pattern);
        assert.not.match(run.stderr, /Taking jobs/);
      }
    }
  },
);

longTest(
  'a worker with many threads holds one job of those that run alone',
  async ({ queue, redis, worker }) => {
    await worker('--threads 5');
    const run = client(
      `${ROWS} --groups 3 --factors 2 --models UUUU,CUUU,UCUU,CCUU,UUCU,CUCU,UCCU,CCCU --queue ${queue}`,
    );
    const most = { alone: 0, 'side-by-side': 0 };
    const active = await keyOf(redis, 'active');
    await during(run, async () => {
      const held = await redis.lrange(active, 0, -1);
      const kinds = await Promise.all(held.map((id) => redis.hget(active.replace(/active$/, id), 'name')));
      for (const kind of Object.keys(most))
        most[kind] = Math.max(most[kind], kinds.filter((name) => name === kind).length);
    });
    assert.is(await run.ended, 0);
    assert.is(most.alone, 1);
    atLeast(most['side-by-side'], 4);
  },
);

posix(test)('another version of an optional package is named only where it is needed', async () => {
  const project = join(scratch, 'project');
  cpSync('dist', project, { recursive: true, filter: (path) => !/site|bundler|types/.test(path) });
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  mkdirSync(join(project, 'node_modules', 'bullmq'), { recursive: true });
  writeFileSync(join(project, 'node_modules', 'bullmq', 'package.json'), '{ "version": "4.1.0" }');
  symlinkSync(resolve('node_modules/ioredis'), join(project, 'node_modules', 'ioredis'));
  const run = (line) => launch(process.execPath, [join(project, 'cli.js'), ...line.split(' ')]);
  await endsAsLocal(run(FIT));
  await fails(
    run('worker --queue redis://127.0.0.1:1'),
    /bullmq 4\.1\.0 is installed, but cwtfa needs .*npm install/,
  );
});

test.run();

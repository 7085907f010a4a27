// Fits through a queue give the local result, by every way of reaching the workers.
import { execFileSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  renameSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fit, simulate, testGroups } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { launch, startRedis, startWorker, until } from '../../scripts/lib/cluster.js';
import { reservePort } from '../../scripts/lib/ports.js';
import { skewedClasses } from '../../scripts/lib/designs.js';
import { decodeTask, toBytes } from '../../src/run/queue/messages.js';
import { PIECE_BYTES, piecesInFolder } from '../../src/run/queue/pieces.js';
import { atLeast, atMost, refuses } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { long, posix, scratch } from '../support/data.js';
import { mixedModel, withHoles } from '../support/mixed-data.js';
import { client, withRedis } from '../support/queue.js';

const [queueTest, longTest] = [withRedis(test), withRedis(long(test))];
const small = simulate({ rows: 200, covariates: 5, groups: 2, factors: 1 });
const NAMED = { groups: 2, factors: 1, models: 'UUUU' };
const WINE = 'fit docs/wine.csv --response alcohol --groups 3 --factors 1 --models CCUU';

/** To the last bit: JSON gives every digit. */
const same = (actual, expected) =>
  assert.equal(JSON.parse(JSON.stringify(actual)), JSON.parse(JSON.stringify(expected)));
const folderNamed = (name) => mkdirSync(join(scratch, name), { recursive: true });

longTest(
  'a walk, a bootstrap and a test equal the local ones, on one worker and on three',
  async ({ queue, redis, worker, count }) => {
    const drawn = simulate(mixedModel({ covariates: 4, factors: 1, categories: true, rounded: true }), {
      rows: 150,
    });
    const data = {
      ...withHoles(drawn, 0.03),
      weights: drawn.clusters.map((_, i) => 1 + (i % 2)),
      labels: drawn.clusters.map((group, i) => (i % 10 === 0 ? group : null)),
    };
    const options = { missing: 'fit', models: ['UUUU', 'CCUU'], bootstrap: 8, budget: 0.1 };
    const tests = { ...NAMED, groups: [1, 2], replicates: 6 };
    const local = [await fit(data, options), await testGroups(small, tests)];
    for (const more of [['--threads 1'], ['--threads 3', '--threads 1']]) {
      await Promise.all(more.map((flags) => worker(flags)));
      const before = await count('completed');
      same([await fit(data, { ...options, queue }), await testGroups(small, { ...tests, queue })], local);
      atLeast((await count('completed')) - before, 20, 'jobs that workers ran');
      assert.equal(
        (await redis.keys('*')).filter((key) => /piece|task|answer/.test(key)),
        [],
      );
    }
  },
);

longTest(
  'large data go in pieces, reach a worker once, and serve its samples too',
  async ({ queue, redis, worker }) => {
    const data = simulate({ rows: 22_000, covariates: 60, groups: 3, factors: 1 });
    const options = { ...NAMED, groups: [2, 3], bootstrap: 4 };
    const queued = fit(data, { ...options, queue });
    await until(async () => (await redis.keys('cwtfa:task:*')).length > 0);
    const sizes = await Promise.all((await redis.keys('cwtfa:piece:*')).map((key) => redis.strlen(key)));
    assert.equal([sizes.length, sizes[0] + sizes[1]], [2, 22_000 * 61 * 8]);
    atMost(Math.max(...sizes), PIECE_BYTES);
    const late = await worker('--threads 2');
    same(await queued, await fit(data, options));
    await fit(data, { ...NAMED, queue });
    assert.equal(late.stderr.match(/Received.*/g), ['Received 22,000 rows of 61 columns.']);
  },
);

longTest(
  "a named back end is the workers' too, and a worker with its own gets a note",
  async ({ queue, worker }) => {
    const options = { ...NAMED, groups: [1, 2], backend: 'wasm', bootstrap: 4 };
    const obedient = await worker();
    same(await fit(small, { ...options, queue }), await fit(small, options));
    await obedient.stop();
    await worker('--backend wasm');
    const { warnings, clusters } = await fit(small, { ...NAMED, queue });
    assert.match(warnings.join(), /Some jobs ran on .*where this machine has CPU, float64/);
    assert.equal(clusters, (await fit(small, NAMED)).clusters);
  },
);

longTest(
  'the rows can go through a folder, which a worker must be given',
  async ({ queue, redis, worker }) => {
    const [queueFolder, other] = [folderNamed('shared'), folderNamed('other')];
    const leftOver = join(queueFolder, `cwtfa-${'0'.repeat(64)}.rows`);
    for (const file of [leftOver, join(queueFolder, 'mine.csv')]) {
      writeFileSync(file, '');
      utimesSync(file, 0, 0);
    }
    const queued = () => fit(small, { ...NAMED, queue, queueFolder });
    for (const [flags, message] of [
      ['--threads 1', /this worker has none/],
      [`--queue-folder ${other}`, /not in this worker's queue folder/],
    ]) {
      const wrong = await worker(flags);
      await refuses(queued, 'queue-unavailable', message);
      wrong.signal('SIGTERM');
      await wrong.ended;
    }
    const waiting = queued();
    await until(async () => (await redis.keys('cwtfa:task:*')).length > 0);
    assert.equal(await redis.keys('cwtfa:piece:*'), []);
    await worker(`--queue-folder ${queueFolder}`);
    same(await waiting, await fit(small, NAMED));
    assert.equal(readdirSync(queueFolder), ['mine.csv']);
    await refuses(
      () => fit(small, { queue, queueFolder: join(other, 'absent') }),
      'invalid-option',
      /cannot be used/,
    );
  },
);

posix(test)('a worker follows no link out of its folder', async () => {
  const [inside, outside] = [folderNamed('inside'), folderNamed('outside')];
  const [hash, store] = ['a'.repeat(64), await piecesInFolder(inside, false)];
  await store.put(hash, Buffer.from('rows'));
  assert.is(String(await store.get(hash)), 'rows');
  const [name] = readdirSync(inside);
  renameSync(join(inside, name), join(outside, name));
  symlinkSync(join(outside, name), join(inside, name));
  assert.is(await store.get(hash), null);
});

queueTest('jobs and answers are checked as data', async ({ queue, redis, worker }) => {
  const refused = refuses(
    () => fit(small, { ...NAMED, queue }),
    'queue-unavailable',
    /worker's answer is not valid/,
  );
  const key = await until(async () => (await redis.keys('cwtfa:task:*'))[0]);
  const task = decodeTask(await redis.getBuffer(key));
  const { job, data, sample } = task;
  for (const [change, message] of [
    [{ data: { ...data, pieces: ['../../elsewhere'] } }, /data\.pieces\.0/],
    [{ data: { ...data, width: 7 } }, /the data's columns/],
    [{ job: { ...job, script: 'process.exit()' } }, /Unrecognized key/],
    [{ job: { ...job, spec: { ...job.spec, groups: 1e9 } } }, /job\.spec\.groups/],
    [{ job: { ...job, starts: [{ kind: 'values', values: new Float64Array(3) }] } }, /does not suit/],
    [{ job: { ...job, subset: Int32Array.of(200) } }, /rows that the data lack/],
    [{ sample: { ...sample, problem: { ...sample.problem, rows: 5 } } }, /rows that the data lack/],
    [{ version: '0.0.1' }, /another version/],
  ])
    await refuses(() => decodeTask(toBytes({ ...task, ...change })), 'queue-unavailable', message);
  await refuses(() => decodeTask(Buffer.from('{}')), 'queue-unavailable', /not valid/);
  await redis.set(key.replace('task', 'answer'), toBytes({ result: 'fine' }));
  await refused;

  const damaged = refuses(
    () => fit(small, { ...NAMED, queue }),
    'queue-unavailable',
    /piece of the rows is damaged/,
  );
  await redis.setrange(await until(async () => (await redis.keys('cwtfa:piece:*'))[0]), 9, 'x');
  await worker();
  await damaged;
});

longTest('passwords and TLS work, and no output has the password', async () => {
  const [key, certificate] = ['key.pem', 'certificate.pem'].map((name) => join(scratch, name));
  const request =
    'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=cwtfa -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', certificate], { stdio: 'ignore' });
  const { port } = await startRedis({
    flagsFor: (port) =>
      `--port 0 --tls-port ${port} --tls-auth-clients no --requirepass s3cret@/pw`
        .split(' ')
        .concat('--tls-cert-file', certificate, '--tls-key-file', key),
  });
  const address = `rediss://:s3cret%40%2Fpw@127.0.0.1:${port}/2`;
  const trusting = { NODE_EXTRA_CA_CERTS: certificate };
  const worker = await startWorker([], { env: { ...trusting, CWTFA_QUEUE: address } });
  const out = join(scratch, 'secure');
  const runs = [
    [`${WINE} --queue ${address} --out ${out}`, trusting, 0, /Wrote/],
    [`${WINE} --json --queue`, { ...trusting, CWTFA_QUEUE: address }, 0, /"logLik"/],
    [`${WINE} --queue ${address}`, {}, 1, /certificate.*NODE_EXTRA_CA_CERTS/],
    [`${WINE} --queue ${address.replace('pw@', 'xx@')}`, trusting, 1, /WRONGPASS.*right password/],
    [`${WINE} --queue ${address.replace('%2F', '/')}`, trusting, 2, /In a password, write/],
    [`${WINE} --queu=${address}`, {}, 2, /unknown option/],
    [`fit ${address}`, {}, 2, /error/],
  ].map(async ([line, env, status, message]) => {
    const run = client(line, env);
    assert.is(await run.ended, status, `${line}\n${run.stderr}`);
    assert.match(run.stdout + run.stderr, message);
    return run.stdout + run.stderr;
  });
  const texts = [...(await Promise.all(runs)), worker.stderr, readFileSync(join(out, 'report.html'), 'utf8')];
  assert.match(texts.at(-1), /--queue/);
  for (const text of texts) assert.not.match(text, /s3cret/);
});

test('without a queue nothing of it is needed, and with one its lacks are named', async () => {
  const alone = join(scratch, 'alone');
  cpSync('dist', alone, { recursive: true, filter: (path) => !/site|bundler|types/.test(path) });
  writeFileSync(join(alone, 'package.json'), '{ "type": "module" }');
  const queue = `redis://127.0.0.1:${await reservePort()}`;
  const [without, lacking] = [[], ['--queue', queue]].map((flags) =>
    launch(process.execPath, [join(alone, 'cli.js'), ...WINE.split(' '), ...flags], { CWTFA_QUEUE: queue }),
  );
  assert.equal([await without.ended, await lacking.ended], [0, 1]);
  assert.match(lacking.stderr, /npm install bullmq ioredis/);
  await refuses(
    () => fit(small, { queue }),
    'queue-unavailable',
    /Cannot use Redis at .*ECONNREFUSED.*server is running/,
  );
  await refuses(() => fit(small, { queue: 'http://127.0.0.1' }), 'invalid-option', /such as redis:/);
  await refuses(() => fit(small, { queueTimeout: 9 }), 'invalid-option', /needs a queue/);
  assert.match(cwtfa('worker', { env: {} }).stderr, /set CWTFA_QUEUE/);
});

queueTest("the graph's fit equals the local one", async ({ queue, worker }) => {
  const { x } = skewedClasses(1200, 1);
  const local = await fit({ x }, { budget: 0.01, populations: 12 });
  await worker();
  assert.is(local.search.route, 'graph');
  same((await fit({ x }, { budget: 0.01, populations: 12, queue })).model, local.model);
});

test.run();

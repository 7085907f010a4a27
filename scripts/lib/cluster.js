// A Redis server on a free loopback port, and worker processes, for the tests and the benchmark.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { reservePort } from './ports.js';

export const hasRedis = spawnSync('redis-server', ['--version']).status === 0;

const children = new Set();
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')));

/** Waits for a condition to hold, and returns its value. */
export async function until(condition, what = String(condition)) {
  for (let tries = 0; tries < 3000; tries++) {
    const value = await condition();
    if (value) return value;
    await sleep(20);
  }
  throw new Error(`Gave up waiting for ${what}`);
}

/** A process whose `stdout` and `stderr` so far are strings, and whose `ended` gives its status. */
export function launch(command, words, env = {}) {
  const child = spawn(command, words, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const running = {
    stdout: '',
    stderr: '',
    ended: once(child, 'close').then(([status]) => (children.delete(child), status)),
    signal: (name) => child.kill(name),
    stop: () => (child.kill('SIGKILL'), running.ended),
    async says(pattern) {
      const said = () => pattern.test(running.stdout + running.stderr);
      await until(() => said() || !children.has(child), pattern);
      if (!said())
        throw new Error(`${command} ended without ${pattern}:\n${running.stdout}${running.stderr}`);
      return running;
    },
  };
  children.add(child);
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (running[name] += text));
  return running;
}

export const stopAll = () =>
  Promise.all([...children].map((child) => (child.kill('SIGKILL'), once(child, 'close'))));

/** It keeps nothing on disk. `flagsFor(port)` adds to its settings. */
export async function startRedis({ port, flagsFor = () => [] } = {}) {
  port ??= await reservePort();
  const flags = [
    '--bind',
    '127.0.0.1',
    '--port',
    port,
    '--save',
    '',
    '--dir',
    tmpdir(),
    '--dbfilename',
    `cwtfa-${port}.rdb`,
    ...flagsFor(port),
  ];
  const server = await launch('redis-server', flags.map(String)).says(/Ready to accept/);
  return Object.assign(server, { port, address: `redis://127.0.0.1:${port}` });
}

export const startWorker = (words, { env, cli = resolve('dist/cli.js'), node = [] } = {}) =>
  launch(process.execPath, [...node, cli, 'worker', ...words], env).says(/Taking jobs/);

/** What BullMQ has recorded of the one queue on a server, each with its `time` in milliseconds. It keeps only the latest 10,000. */
export async function eventsIn(redis, after = '0') {
  const [stream] = await redis.keys('cwtfa:*:events');
  return (stream ? await redis.xrange(stream, `(${after}`, '+') : []).map(([id, fields]) => ({
    id,
    time: parseInt(id),
    ...Object.fromEntries(fields.flatMap((name, at) => (at % 2 ? [] : [[name, fields[at + 1]]]))),
  }));
}

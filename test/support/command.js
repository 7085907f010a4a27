import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';

export const CLI = resolve('dist/cli.js');

/** `line` is split at spaces. */
export const cwtfa = (line, options) =>
  spawnSync(process.execPath, [CLI, ...(Array.isArray(line) ? line : line.split(' '))], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    ...options,
  });

export const start = (line) => spawn(process.execPath, [CLI, ...line.split(' ')]);

export async function startServer() {
  const server = start('serve --port 0');
  const [banner] = await once(server.stdout, 'data');
  return { url: /http:\S+/.exec(banner)[0], stop: () => server.kill() };
}

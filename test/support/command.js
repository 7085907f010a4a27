import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';

export const CLI = resolve('dist/cli.js');

/** Splits at spaces, but for those in the name of the temporary folder. */
const wordsOf = (line) =>
  line
    .replaceAll(tmpdir(), '\0')
    .split(' ')
    .map((word) => word.replaceAll('\0', tmpdir()));

export const cwtfa = (line, options) =>
  spawnSync(process.execPath, [CLI, ...(Array.isArray(line) ? line : wordsOf(line))], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    ...options,
  });

export const start = (line) => spawn(process.execPath, [CLI, ...wordsOf(line)]);

export async function startServer() {
  const server = start('serve --port 0');
  const [banner] = await once(server.stdout, 'data');
  return { url: /http:\S+/.exec(banner)[0], stop: () => server.kill() };
}

/** `cwtfa serve` */
import { once } from 'node:events';
import { readFile, readdir } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { extname } from 'node:path';
import type { Command } from 'commander';
import { check, whole } from '../options/checks.js';
import { CwtfaError } from '../errors.js';
import { causeOf } from '../files/node-source.js';
import { number } from './flags.js';
import { print } from './streams.js';

const HOST = '127.0.0.1';
const DEFAULT_PORT = 8080;
const TYPES = new Map([
  ['.html', 'text/html'],
  ['.js', 'text/javascript'],
  ['.css', 'text/css'],
  ['.csv', 'text/csv'],
]);
/** The first two isolate the page, which lets its workers share memory. */
const HEADERS = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
  'X-Content-Type-Options': 'nosniff',
  'Cache-Control': 'no-cache',
};

/** The site's files by URL path. Nothing else is ever opened. */
async function loadSite(root: URL): Promise<Map<string, Buffer>> {
  const paths = [
    'index.html',
    'cwtfa.browser.js',
    ...(await readdir(new URL('site/', root))).map((name) => `site/${name}`),
  ];
  return new Map(
    await Promise.all(paths.map(async (path) => [`/${path}`, await readFile(new URL(path, root))] as const)),
  );
}

function respond(
  site: Map<string, Buffer>,
  { url = '/', method, headers }: IncomingMessage,
  response: ServerResponse,
): void {
  const path = url.split('?')[0].replace(/^\/$/, '/index.html');
  const body = site.get(path);
  // Another site's name that resolves to this address must not reach the page.
  const local = /^(localhost|127\.0\.0\.1)(:\d+)?$/.test(headers.host ?? '');
  const status = !local ? 403 : method !== 'GET' && method !== 'HEAD' ? 405 : body ? 200 : 404;
  const type = status === 200 ? TYPES.get(extname(path)) : undefined;
  response.writeHead(status, { ...HEADERS, 'Content-Type': `${type ?? 'text/plain'}; charset=utf-8` });
  response.end(status === 200 ? body : `${response.statusMessage}\n`);
}

async function run(root: URL, port: number | undefined): Promise<void> {
  const site = await loadSite(root);
  const server = createServer((request, response) => respond(site, request, response));
  const listen = (on: number): Promise<unknown> => once(server.listen(on, HOST), 'listening');
  await listen(check('--port', whole(0, 65535), port ?? DEFAULT_PORT)).catch((error: unknown) => {
    if (port === undefined) return listen(0);
    throw new CwtfaError(
      'invalid-option',
      `Cannot listen on port ${port}: ${causeOf(error)}. Choose another with --port.`,
    );
  });
  await print(
    `The page is at http://${HOST}:${(server.address() as AddressInfo).port}/ (Ctrl-C stops it).\n`,
  );
}

/** `root` is the folder that the build wrote. */
export function addServeCommand(program: Command, root: URL): void {
  program
    .command('serve')
    .description('serve the browser page on the loopback address')
    .option('--port <number>', `default ${DEFAULT_PORT}, or any free port if that is taken`, number('--port'))
    .action(({ port }: { port?: number }) => run(root, port));
}

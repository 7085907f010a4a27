import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { reservePort } from '../../scripts/lib/ports.js';
import { atMost } from '../support/assert.js';
import { requiring } from '../support/data.js';

const EPHEMERAL_RANGE = '/proc/sys/net/ipv4/ip_local_port_range';

function reservedByAnotherProcess() {
  const program = `import { reservePort } from './scripts/lib/ports.js'; process.stdout.write(String(await reservePort()));`;
  return Number(execFileSync(process.execPath, ['--input-type=module', '-e', program], { encoding: 'utf8' }));
}

test('a reserved port can be listened on, and no other call gets it while it is idle', async () => {
  const own = await Promise.all([reservePort(), reservePort(), reservePort()]);
  assert.is(new Set([...own, reservedByAnotherProcess()]).size, 4);
  for (const port of own) {
    const server = createServer().listen(port, '127.0.0.1');
    await once(server, 'listening');
    server.close();
  }
});

requiring(
  existsSync(EPHEMERAL_RANGE),
  'only Linux lists its ephemeral ports in a file',
  test,
)('the system never gives a reserved port to an outgoing connection', async () => {
  atMost(await reservePort(), parseInt(readFileSync(EPHEMERAL_RANGE, 'utf8')) - 1);
});

test.run();

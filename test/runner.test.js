import { spawnSync } from 'node:child_process';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { tally } from '../scripts/lib/tally.js';

function tallyOf(body) {
  const { stdout, status } = spawnSync(
    process.execPath,
    ['--input-type=module', '-e', `import { test } from 'uvu'; test('a', () => {}); ${body}`],
    { encoding: 'utf8', env: { NO_COLOR: '1' } },
  );
  return Object.values(tally(stdout, status));
}

test('the runner counts passes, failures and skips, and fails a file that never reports', () => {
  assert.equal(
    tallyOf(`test('b', () => { throw new Error('b'); }); test.skip('c', () => {}); test.run();`),
    [1, 1, 1],
  );
  assert.equal(tallyOf(''), [0, 1, 0]);
  assert.equal(tallyOf(`test('b', () => new Promise(() => {})); test.run();`), [0, 1, 0]);
});

test.run();

// The data that tests use, and the skipping of tests whose data or tools are absent.
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readData } from 'cwtfa/node';

export const steps = JSON.parse(readFileSync('test/fixtures/steps.json', 'utf8'));
export const wine = () => readData('docs/wine.csv', { response: 'alcohol', truth: 'cultivar' });

/** Data sets that may not be copied into the project lie beside it. */
export const sharedPath = (name) => join('..', 'shared', name);
export const voles = (options) =>
  readData(sharedPath('data/voles.csv'), { response: 'Age', truth: 'Species', ...options });

/** `test` itself, or, given a reason, a stand-in that skips and says why. */
export function unless(reason, test) {
  if (!reason) return test;
  const skipping = (name) => {
    console.log(`skipped: ${name} (${reason})`);
    test.skip(name, () => undefined);
  };
  return Object.assign(skipping, { skip: test.skip });
}

export const withShared = (test) => unless(!existsSync(sharedPath('data')) && '../shared is absent', test);

export const posix = (test) => unless(process.platform === 'win32' && 'it needs a POSIX system', test);

/** The longest tests, most of them on software GPUs, wait for CI. */
export const long = (test) =>
  unless(!process.env.CWTFA_LONG_TESTS && 'it is long; set CWTFA_LONG_TESTS=1', test);

/** What is missing on a developer's machine is a skip; in CI it is a failure. */
export function requiring(present, reason, test) {
  if (!present && process.env.CI) throw new Error(`${reason}, which CI requires`);
  return unless(!present && reason, test);
}

export const scratch = mkdtempSync(join(tmpdir(), 'cwtfa-test-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

let files = 0;

export function fileOf(content, name = `file-${++files}`) {
  writeFileSync(join(scratch, name), content);
  return join(scratch, name);
}

export const rowsIn = ({ x: { data, shape } }) =>
  Array.from({ length: shape[0] }, (_, i) => Array.from(data.subarray(i * shape[1], (i + 1) * shape[1])));

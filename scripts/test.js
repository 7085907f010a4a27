// Runs each test file in its own process, and closes with the totals. Arguments filter by path.
import { availableParallelism } from 'node:os';
import { stripVTControlCharacters } from 'node:util';
import { argv, glob } from 'zx';
import { runNode } from './lib/node.js';
import { tally } from './lib/tally.js';

/** The long files go first, so that the cores finish together. */
const order = (file) =>
  [
    'browser',
    'docs',
    'walk',
    'real-data',
    'conformance',
    'backends',
    'portable',
    'mixed',
    'cli',
    'search',
  ].findIndex((word) => file.includes(word)) >>> 0;

const files = (await glob('test/**/*.test.js'))
  .filter((file) => argv._.length === 0 || argv._.some((word) => file.includes(word)))
  .sort((a, b) => order(a) - order(b) || a.localeCompare(b));
/** The queue's tests often wait for timeouts, so they run beside the others, and are the first to get a core. */
const waits = (file) => file.includes('queue');
const [waiting, computing] = [files.filter(waits), files.filter((file) => !waits(file))];
/** A file that takes longer has hung. The software GPUs take seven minutes for one. */
const HUNG_MILLISECONDS = 15 * 60_000;
const totals = { passed: 0, failed: files.length === 0 ? 1 : 0, skipped: 0 };

async function work(...lists) {
  for (let file; (file = lists.find((list) => list.length > 0)?.shift());) {
    const started = performance.now();
    const run = await runNode(['--import', 'tsx', file], {
      timeout: HUNG_MILLISECONDS,
      yields: !waits(file),
    });
    const output = stripVTControlCharacters(run.output);
    const counts = tally(output, run.exitCode);
    for (const key of Object.keys(totals)) totals[key] += counts[key];
    console.log(
      `${counts.failed ? 'FAIL' : 'ok  '} ${file}: ${counts.passed} in ${((performance.now() - started) / 1000).toFixed(1)} s`,
    );
    if (counts.failed) console.log(output);
    for (const line of output.match(/^skipped: .*/gm) ?? []) console.log(`     ${line}`);
  }
}

const cores = Math.min(4, availableParallelism());
await Promise.all([work(waiting), ...Array.from({ length: cores }, () => work(computing, waiting))]);
console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed > 0 ? 1 : 0;

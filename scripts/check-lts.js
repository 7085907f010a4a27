// Runs short fits on the current long-term release of Node, and compares them with this Node's.
import assert from 'node:assert/strict';
import { $, fs, tempdir } from 'zx';
import { ltsNode } from './lib/lts.js';

const lts = await ltsNode();
const run = $({ quiet: true });
const release = await run`${lts} -p 'JSON.stringify([process.version, process.release.lts])'`.json();
assert.ok(release[1], `${release[0]} is not a long-term release`);

const folder = tempdir();
try {
  const data = `${folder}/data.csv`;
  await run`${lts} dist/cli.js simulate --rows 5000 --covariates 40 > ${data}`;
  const model = '--response y --truth cluster --groups 3 --factors 2 --models UUUU --json'.split(' ');
  for (const flags of [
    ['--threads', '2', '--out', folder],
    ['--memory-limit', '300MB'],
    ['--backend', 'wasm'],
  ]) {
    const fitOn = async (node) =>
      JSON.parse((await run`${node} dist/cli.js fit ${data} ${model} ${flags}`).stdout);
    const there = await fitOn(lts);
    const here = await fitOn(process.execPath);
    assert.ok(
      there.ari > 0.99 && Math.abs(there.logLik - here.logLik) < 0.1,
      `${flags}: ${there.logLik} against ${here.logLik}`,
    );
  }
} finally {
  await fs.remove(folder);
}
console.log(`Fits on Node ${release[0]} agree with those on ${process.version}.`);

// What a default search asks of the host, counted beside a stand-in for the device.
import { build } from 'esbuild';
import { NODE } from '../build/bundles.js';
import { runNode } from '../lib/node.js';
import { writeMixture } from './data.js';

const PROGRAM = 'node_modules/.cache/cwtfa-bench/stand-in.mjs';

async function search(task) {
  const { output, exitCode } = await runNode([PROGRAM, JSON.stringify(task)]);
  if (exitCode !== 0) throw new Error(output);
  return JSON.parse(output.trim().split('\n').at(-1));
}

export async function countHostWork({ folder, rows, covariates }, hasTensorflow) {
  if (!hasTensorflow) return [{ lacks: 'the native TensorFlow binding. Install @tensorflow/tfjs-node.' }];
  await build({
    ...NODE,
    entryPoints: ['scripts/bench/stand-in.js'],
    bundle: true,
    format: 'esm',
    outfile: PROGRAM,
  });
  const taskOf = (count) => {
    const task = { stem: `${folder}/host`, rows: count, covariates };
    writeMixture(task.stem, { rows: count, covariates, seed: 1 });
    return task;
  };
  const { operations, found } = await search({ ...taskOf(rows), operations: true });
  const results = [
    { rows, covariates, count: 'Operations of the CUDA form', value: String(operations), found },
  ];
  const task = taskOf(10 * rows);
  const [beside, alone] = [await search(task), await search({ ...task, onCpu: true })];
  const count = `The host's time, over that of the whole search on one simd thread (${alone.seconds.toFixed(1)} s)`;
  return [...results, { ...task, count, value: beside.hostSeconds / alone.seconds, found: beside.found }];
}

// Runs cwtfa and its peers, each in a process of its own.
import { adjustedRandIndex } from 'cwtfa';
import { $ } from 'zx';
import { STANDARD } from './data.js';

export const MEASURED_NODE = ['node', '--import', './scripts/bench/peak-memory.js'];
export const MODEL = { groups: STANDARD.groups, factors: STANDARD.factors, models: 'UUUU' };

/** A program that runs out of time is reported as unfinished; any other failure stops the benchmark. */
export async function run({ timeout }, command, env = {}) {
  const result = await $({
    nothrow: true,
    quiet: true,
    timeout: `${timeout}s`,
    env: { ...process.env, ...env },
  })`${command}`;
  if (result.signal === 'SIGTERM') return undefined;
  if (result.exitCode !== 0) throw new Error(`${command.join(' ')} failed:\n${result.stderr}`);
  return {
    ...JSON.parse(result.stdout),
    peakBytes: Number(/peak (\d+)$/.exec(result.stderr)?.[1]) || undefined,
  };
}

export const ours = (setup, task, node = 'node') =>
  run(setup, [node, ...MEASURED_NODE.slice(1), 'scripts/bench/run.js', JSON.stringify(task)]);
export const python = (setup, task, env) =>
  run(setup, [setup.python.command, 'scripts/bench/peer.py', JSON.stringify(task)], env);
export const mclust = (setup, ...words) => run(setup, ['Rscript', 'scripts/lib/mclust.R', ...words]);
export const withoutClusters = (result) => result && { ...result, clusters: undefined };
export const scored = (result, truth) =>
  !result || result.hasNoFit
    ? result
    : { ...withoutClusters(result), ari: adjustedRandIndex(result.clusters, truth) };

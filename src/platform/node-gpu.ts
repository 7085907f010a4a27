/** Loads the optional packages that reach a GPU from Node. */
import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import util from 'node:util';
import { isMainThread } from 'node:worker_threads';
import type { Binding } from '../../kernels/tensor/devices/registered.js';
import { messageOf } from '../errors.js';
import { unsuitableVersion } from './node-peers.js';
import type { Peer } from './node-peers.js';

const BINDINGS: Peer[] = ['@tensorflow/tfjs-node-gpu', '@tensorflow/tfjs-node'];

/** What tfjs-node 4.22 needs before it loads. */
export function prepareForTensorflow(
  environment: Record<string, string | undefined>,
  helpers: Record<string, unknown>,
): void {
  // TF32 products on recent NVIDIA cards are wrong in the fourth digit.
  environment.NVIDIA_TF32_OVERRIDE ??= '0';
  // Otherwise TensorFlow takes nearly all of the card's memory at once, and keeps it.
  environment.TF_FORCE_GPU_ALLOW_GROWTH ??= 'true';
  environment.TF_CPP_MIN_LOG_LEVEL ??= '2';
  // Node 23 removed these two.
  helpers.isNullOrUndefined ??= (value: unknown): boolean => value === null || value === undefined;
  helpers.isArray ??= Array.isArray;
}

/** A worker thread has only a copy of the environment, so what it sets never reaches the binding. */
const OUT_OF_REACH = isMainThread
  ? []
  : Object.entries({ NVIDIA_TF32_OVERRIDE: '0', TF_FORCE_GPU_ALLOW_GROWTH: 'true' }).filter(
      ([name]) => !(name in process.env),
    );

export function findTensorflow(): Binding {
  const require = createRequire(import.meta.url);
  const installed = BINDINGS.filter((name) => {
    try {
      return require.resolve(name) !== '';
    } catch {
      return false;
    }
  });
  if (installed.length === 0) throw new Error(`neither ${BINDINGS.join(' nor ')} is installed`);
  const load = (): void => {
    prepareForTensorflow(process.env, util);
    const problems: string[] = [];
    for (const name of installed) {
      try {
        const unsuitable = unsuitableVersion(name);
        if (!unsuitable) return void require(name);
        problems.push(unsuitable);
      } catch (error) {
        problems.push(`${name} does not load (${messageOf(error).split('\n')[0]})`);
      }
    }
    throw new Error(problems.join(', and '));
  };
  const settings = OUT_OF_REACH.map((pair) => pair.join('=')).join(' and ');
  const caveat =
    OUT_OF_REACH.length > 0
      ? `A worker thread cannot set ${settings}, which keep CUDA's products precise and its memory small. Set them before starting Node.`
      : undefined;
  return { load, allowsTf32: (process.env.NVIDIA_TF32_OVERRIDE ?? '0') !== '0', caveat };
}

/** On Linux a GPU needs a device file, and Dawn needs a Vulkan driver for it. */
export function mayHaveWebgpu(): boolean {
  if (process.platform !== 'linux' || process.env.VK_ICD_FILENAMES || process.env.VK_DRIVER_FILES)
    return true;
  const folders = ['/etc', ...(process.env.XDG_DATA_DIRS ?? '').split(':'), '/usr/local/share', '/usr/share'];
  const hasDriver = (folder: string): boolean => {
    try {
      return readdirSync(`${folder}/vulkan/icd.d`).length > 0;
    } catch {
      return false;
    }
  };
  return (
    ['dri', 'nvidiactl', 'dxg', 'mali0'].some((name) => existsSync(`/dev/${name}`)) && folders.some(hasDriver)
  );
}

export async function enableWebgpu(): Promise<void> {
  const scope = globalThis as { navigator?: { gpu?: unknown } };
  if (scope.navigator?.gpu) return;
  const unsuitable = unsuitableVersion('webgpu');
  if (unsuitable) throw new Error(unsuitable);
  const dawn = await import('webgpu').catch((error: unknown) => {
    const missing = (error as { code?: string }).code === 'ERR_MODULE_NOT_FOUND';
    throw new Error(
      missing
        ? 'the webgpu package is not installed'
        : `the webgpu package does not load: ${messageOf(error).split('\n')[0]}`,
    );
  });
  Object.assign(globalThis, dawn.globals);
  (scope.navigator ??= {}).gpu ??= dawn.create([]);
}

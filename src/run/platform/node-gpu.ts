/** Loads the optional packages that reach a GPU from Node. */
import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import util from 'node:util';
import { isMainThread } from 'node:worker_threads';
import type * as Dawn from 'webgpu';
import type { Binding } from '../../../kernels/tensor/devices/registered.js';
import { messageOf, show } from '../../errors.js';
import { findCudaObstacle, outputOf } from './node-cuda.js';
import { unsuitableVersion } from './node-peers.js';
import type { Peer } from './node-peers.js';
import type { CudaObstacle } from './platform.js';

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

/** The card that the binding was loaded for. It keeps that for the life of the process. */
let loadedCard: number | undefined;

/** The binding uploads to the last card that it sees and computes on the first, so it is shown one. CUDA reads the variable once, as it starts. */
export function withOneCard(
  environment: Record<string, string | undefined>,
  card: number,
  start: () => void,
): void {
  const { CUDA_VISIBLE_DEVICES: allowed, CUDA_DEVICE_ORDER: order } = environment;
  const chosen = allowed === undefined ? String(card) : allowed.split(',').at(card);
  if (chosen === undefined) throw new Error(`CUDA_VISIBLE_DEVICES allows no card number ${card}`);
  // That is the order of nvidia-smi.
  Object.assign(
    environment,
    { CUDA_VISIBLE_DEVICES: chosen },
    allowed === undefined && { CUDA_DEVICE_ORDER: order ?? 'PCI_BUS_ID' },
  );
  try {
    start();
  } finally {
    for (const [name, value] of Object.entries({ CUDA_VISIBLE_DEVICES: allowed, CUDA_DEVICE_ORDER: order })) {
      if (value === undefined) Reflect.deleteProperty(environment, name);
      else environment[name] = value;
    }
  }
}

function isInstalled(name: Peer): boolean {
  try {
    return createRequire(import.meta.url).resolve(name) !== '';
  } catch {
    return false;
  }
}

/** By the card's name for `nvidia-smi`. Asking takes a moment, and the answer does not change. */
const obstacles = new Map<string, CudaObstacle | undefined>();

export function cudaObstacle(card = loadedCard ?? 0): CudaObstacle | undefined {
  const id = process.env.CUDA_VISIBLE_DEVICES?.split(',').at(card) ?? String(card);
  if (!obstacles.has(id)) obstacles.set(id, isInstalled(BINDINGS[0]) ? findCudaObstacle(id) : undefined);
  return obstacles.get(id);
}

export function findTensorflow(card?: number): Binding {
  if (card !== undefined && (!isMainThread || card !== (loadedCard ?? card)))
    throw new Error(
      isMainThread
        ? `this process uses card ${loadedCard ?? 0} already, and each card needs its own process`
        : 'a worker thread cannot choose a card; set CUDA_VISIBLE_DEVICES before starting Node',
    );
  const installed = BINDINGS.filter(isInstalled);
  if (installed.length === 0) throw new Error(`neither ${BINDINGS.join(' nor ')} is installed`);
  const obstacle = cudaObstacle(card);
  const load = (): void => {
    // The fit's notes would come only after that wait.
    if (obstacle?.compiles && loadedCard === undefined) process.emitWarning(obstacle.text);
    prepareForTensorflow(process.env, util);
    const problems: string[] = [];
    for (const name of installed) {
      try {
        const unsuitable = unsuitableVersion(name);
        if (unsuitable) problems.push(unsuitable);
        else {
          withOneCard(process.env, card ?? 0, () => void createRequire(import.meta.url)(name));
          loadedCard ??= card ?? 0;
          return;
        }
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
  return {
    load,
    allowsTf32: (process.env.NVIDIA_TF32_OVERRIDE ?? '0') !== '0',
    caveat,
    obstacle: obstacle?.text,
  };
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

async function loadDawn(): Promise<typeof Dawn> {
  const unsuitable = unsuitableVersion('webgpu');
  if (unsuitable) throw new Error(unsuitable);
  return import('webgpu').catch((error: unknown) => {
    const missing = (error as { code?: string }).code === 'ERR_MODULE_NOT_FOUND';
    throw new Error(
      missing
        ? 'the webgpu package is not installed'
        : `the webgpu package does not load: ${messageOf(error).split('\n')[0]}`,
    );
  });
}

/** By a part of their adapter's name. One that is collected takes its devices with it. */
const instances = new Map<string, GPU>();

/** Dawn names its adapters only in the error for one that it does not have. */
async function adapterNames(): Promise<string[]> {
  const none = (await loadDawn()).create(['adapter=no such adapter']);
  const message = await Promise.resolve()
    .then(() => none.requestAdapter())
    .then(() => '', messageOf);
  return [...new Set(Array.from(message.matchAll(/name: '(.*)'/g), ([, name]) => name))];
}

export async function enableWebgpu(adapter?: string): Promise<GPU> {
  const scope = globalThis as { navigator?: { gpu?: GPU } };
  if (scope.navigator?.gpu && adapter === undefined) return scope.navigator.gpu;
  const dawn = await loadDawn();
  Object.assign(globalThis, dawn.globals);
  const usual = ((scope.navigator ??= {}).gpu ??= dawn.create([]));
  if (adapter === undefined) return usual;
  const names = await adapterNames();
  const name = names.find((one) => one.toLowerCase().includes(adapter.toLowerCase()));
  if (name === undefined)
    throw new Error(
      `no adapter has ${show(adapter)} in its name, of ${names.map(show).join(', ') || 'none'}`,
    );
  instances.set(name, instances.get(name) ?? dawn.create([`adapter=${name}`]));
  return instances.get(name) ?? usual;
}

export async function listCards(backend: 'tensorflow' | 'webgpu'): Promise<string[]> {
  if (backend === 'webgpu') return adapterNames();
  return outputOf('nvidia-smi', '--query-gpu=index,name', '--format=csv,noheader')
    .split(/\r?\n/)
    .filter(Boolean);
}

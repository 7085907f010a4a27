/** Finds a TensorFlow.js device. Nothing of TensorFlow.js is loaded until one is wanted. */
import { platform } from '#platform';
import type { Device, TensorBackend } from '../../../kernels/tensor/device.js';
import { unpark } from '../../../kernels/tensor/parking.js';
import { CwtfaError, messageOf, show } from '../../errors.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import type { CudaObstacle } from '../platform/platform.js';
import type { Card } from '../../options/backend-names.js';

const REMEDIES: Record<TensorBackend, string> = {
  tensorflow:
    'In Node, install @tensorflow/tfjs-node-gpu@4.22.0 beside cwtfa; a GPU also needs CUDA 11 and cuDNN 8.',
  webgpu:
    'In Node, install the webgpu package beside cwtfa, and a Vulkan, Metal or Direct3D 12 driver. A browser needs WebGPU and an https or localhost page.',
  webgl: 'It needs a browser with WebGL 2 and float32 textures; `cwtfa serve` opens a page that uses it.',
  wasm: 'Reinstall cwtfa, or use simd.',
  cpu: 'Reinstall cwtfa, or use simd.',
};

export const CUDA_REMEDY =
  'A GPU needs @tensorflow/tfjs-node-gpu, CUDA 11 and cuDNN 8; webgpu needs no CUDA.';

const registered = () => import('../../../kernels/tensor/devices/registered.js');

const LOW_POWER = 'low-power';
const preferenceOf = (card: Card | undefined): GPUPowerPreference =>
  card === LOW_POWER ? card : 'high-performance';

const OPENERS: Record<TensorBackend, (card: Card | undefined) => Promise<Device>> = {
  cpu: async () => (await registered()).openCpu(),
  wasm: async () => (await registered()).openWasm(platform.locateWasm),
  async tensorflow(card) {
    if (typeof card === 'string') throw new Error('it takes a card by its number, and not by a name');
    const binding = platform.findTensorflow(card);
    return (await registered()).openTensorflow(binding);
  },
  async webgl(card) {
    if (platform.name === 'node') throw new Error('Node has no WebGL');
    if (card !== undefined && card !== LOW_POWER)
      throw new Error(`a browser lets a page ask only for its ${LOW_POWER} card`);
    return (await import('../../../kernels/tensor/devices/webgl.js')).openWebgl(preferenceOf(card));
  },
  async webgpu(card) {
    if (typeof card === 'number')
      throw new Error('it takes a card by a part of its name, and not by a number');
    const gpu = await platform.enableWebgpu(card === LOW_POWER ? undefined : card);
    const adapter = await gpu.requestAdapter({ powerPreference: preferenceOf(card) });
    if (!adapter) throw new Error('no WebGPU adapter was found');
    return (await import('../../../kernels/tensor/devices/webgpu.js')).openWebgpu(adapter);
  },
};

export async function openDevice(backend: TensorBackend, card?: Card): Promise<Device> {
  try {
    return unpark(backend, card) ?? Object.assign(await OPENERS[backend](card), { card });
  } catch (error) {
    throw new CwtfaError(
      'backend-unavailable',
      `The back end ${backend} is not available: ${messageOf(error)}. ${card === undefined ? REMEDIES[backend] : 'cwtfa backends lists the cards that gpu can name.'}`,
      { cause: error },
    );
  }
}

export const cudaObstacle = (card?: Card): CudaObstacle | undefined =>
  typeof card === 'string' ? undefined : platform.cudaObstacle?.(card);

/** The first real GPU that computes in float32, if there is one. A card that is named must be there. `notes` say why it is not CUDA's. */
export async function findGpu(card?: Card): Promise<{ device: Device | undefined; notes: Note[] }> {
  const obstacle = cudaObstacle(card);
  const notes = obstacle ? [note('device', `CUDA was passed over. ${obstacle.text}`)] : [];
  for (const backend of ['tensorflow', 'webgpu', 'webgl'] as const) {
    if ((backend === 'tensorflow' && obstacle) || (backend === 'webgpu' && !platform.mayHaveWebgpu()))
      continue;
    const device = await openDevice(backend, card).catch(() => undefined);
    if (device?.facts.hardware) return { device, notes };
    device?.dispose();
  }
  if (card === undefined) return { device: undefined, notes };
  throw new CwtfaError(
    'backend-unavailable',
    `No GPU was found for gpu ${show(card)}. ${obstacle?.text ?? 'cwtfa backends lists the cards; leave gpu out to use any, or the CPU.'}`,
  );
}

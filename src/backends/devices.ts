/** Finds a TensorFlow.js device. Nothing of TensorFlow.js is loaded until one is wanted. */
import { platform } from '#platform';
import type { Device, TensorBackend } from '../../kernels/tensor/device.js';
import { unpark } from '../../kernels/tensor/parking.js';
import { CwtfaError, messageOf } from '../errors.js';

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

const registered = () => import('../../kernels/tensor/devices/registered.js');

const OPENERS: Record<TensorBackend, () => Promise<Device>> = {
  cpu: async () => (await registered()).openCpu(),
  wasm: async () => (await registered()).openWasm(platform.locateWasm),
  async tensorflow() {
    const binding = platform.findTensorflow();
    return (await registered()).openTensorflow(binding);
  },
  async webgl() {
    if (platform.name === 'node') throw new Error('Node has no WebGL');
    return (await import('../../kernels/tensor/devices/webgl.js')).openWebgl();
  },
  async webgpu() {
    await platform.enableWebgpu();
    const adapter = await navigator.gpu.requestAdapter({ powerPreference: 'high-performance' });
    if (!adapter) throw new Error('no WebGPU adapter was found');
    return (await import('../../kernels/tensor/devices/webgpu.js')).openWebgpu(adapter);
  },
};

export async function openDevice(backend: TensorBackend): Promise<Device> {
  try {
    return unpark(backend) ?? (await OPENERS[backend]());
  } catch (error) {
    throw new CwtfaError(
      'backend-unavailable',
      `The back end ${backend} is not available: ${messageOf(error)}. ${REMEDIES[backend]}`,
      { cause: error },
    );
  }
}

/** The first real GPU that computes in float32, if there is one. */
export async function findGpu(open: typeof openDevice = openDevice): Promise<Device | undefined> {
  for (const backend of ['tensorflow', 'webgpu', 'webgl'] as const) {
    if (backend === 'webgpu' && !platform.mayHaveWebgpu()) continue;
    const device = await open(backend).catch(() => undefined);
    if (device?.facts.hardware) return device;
    device?.dispose();
  }
  return undefined;
}

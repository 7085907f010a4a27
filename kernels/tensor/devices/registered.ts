/** The back ends of which a process has one instance: `cpu`, `wasm` and `tensorflow`. */
import * as tf from '@tensorflow/tfjs';
import { Device, internals, preservingBackend, registerQuietly } from '../device.js';
import type { TensorBackend } from '../device.js';

const starting = new Map<string, Promise<tf.KernelBackend>>();

async function start(name: TensorBackend): Promise<tf.KernelBackend> {
  const created = await tf.findBackendFactory(name)();
  const instance = (internals().registry[name] ??= created);
  for (const kernel of tf.getKernelsForBackend(name)) kernel.setupFunc?.(instance);
  return instance;
}

/** `tf.setBackend` would leave the caller without a back end while this one starts. */
async function instanceOf(name: TensorBackend): Promise<tf.KernelBackend> {
  const running = internals().registry[name];
  if (running) return running;
  const pending = starting.get(name) ?? start(name).finally(() => starting.delete(name));
  starting.set(name, pending);
  return pending;
}

const plain = { hardware: false, fused: false, elementLimit: 2 ** 27 };

export async function openCpu(): Promise<Device> {
  const instance = await instanceOf('cpu');
  // The back end is marked as used, because on first use it would print an advertisement for tfjs-node.
  Object.assign(instance, { firstUse: false });
  return new Device({ ...plain, backend: 'cpu', description: 'CPU, plain JavaScript' }, instance);
}

/** `locate` gives the address of the back end's binary where it cannot find that by itself. */
export async function openWasm(locate?: () => Promise<string>): Promise<Device> {
  const wasm = await registerQuietly('wasm', () => import('@tensorflow/tfjs-backend-wasm'));
  if (locate && !internals().registry.wasm && !starting.has('wasm')) {
    const url = await locate();
    tf.env().set('WASM_HAS_MULTITHREAD_SUPPORT', false);
    wasm.setWasmPaths({
      'tfjs-backend-wasm.wasm': url,
      'tfjs-backend-wasm-simd.wasm': url,
      'tfjs-backend-wasm-threaded-simd.wasm': url,
    });
  }
  const description = 'CPU, TensorFlow.js WebAssembly';
  return new Device({ ...plain, backend: 'wasm', description }, await instanceOf('wasm'));
}

/** Whether products keep all of float32's digits. TF32 has ten bits, so it rounds this number to 1. */
async function keepsFloat32(device: Device): Promise<boolean> {
  const [value, side] = [1 + 2 ** -12, 128];
  const product = device.run(() => tf.matMul(tf.fill([side, side], value), tf.ones([side, side])));
  return (await device.readAndFree(product))[0] > side;
}

export interface Binding {
  /** Requires the native binding, which selects itself as it loads. */
  readonly load: () => void;
  /** Whether the user has asked for TF32 products. */
  readonly allowsTf32: boolean;
  readonly caveat: string | undefined;
  readonly obstacle: string | undefined;
}

export async function openTensorflow({ load, allowsTf32, caveat, obstacle }: Binding): Promise<Device> {
  await registerQuietly('tensorflow', () => preservingBackend(load));
  const instance = await instanceOf('tensorflow');
  const hardware = (instance as { isUsingGpuDevice?: boolean }).isUsingGpuDevice === true;
  const description = hardware ? 'CUDA GPU' : 'CPU, native TensorFlow';
  const device = new Device(
    { ...plain, backend: 'tensorflow', description, hardware, caveat, obstacle },
    instance,
  );
  if (hardware && !allowsTf32 && !(await keepsFloat32(device)))
    throw new Error(
      'the GPU multiplies in TF32, which is wrong in the fourth digit; set NVIDIA_TF32_OVERRIDE=0 before starting Node',
    );
  return device;
}

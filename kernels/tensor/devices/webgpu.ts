/** A WebGPU device of our own, so that losing or freeing it affects nobody else. */
import type * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import { DeviceFailure } from '../../engine.js';
import { Device, failureFrom, registerQuietly, withFlags } from '../device.js';
import type { DeviceFacts } from '../device.js';
import { fuseOnWebgpu } from '../fused/webgpu.js';

const SOFTWARE = /swiftshader|llvmpipe|lavapipe|software|basic render/i;

/**
 * The first flag stops TensorFlow.js from working on small tensors on the host. The second picks the kind of matrix
 * product that serves every shape, since one of its four kinds adds in no fixed order, and a seed would then not give
 * one result.
 */
const FLAGS = { WEBGPU_CPU_FORWARD: false, WEBGPU_MATMUL_PROGRAM_TYPE: 3 };

interface BufferPool {
  freeBuffers: Map<string, GPUBuffer[]>;
}

class WebgpuDevice extends Device {
  private failure: Error | undefined;
  private reports: Promise<void>[] = [];

  constructor(
    facts: DeviceFacts,
    private readonly backend: WebGPUBackend,
  ) {
    super(facts, backend, fuseOnWebgpu());
    void backend.device.lost.then(({ message }) => {
      this.failure ??= new DeviceFailure('lost', `the WebGPU device was lost: ${message}`);
    });
  }

  override async settle(): Promise<void> {
    this.flush();
    await this.backend.queue.onSubmittedWorkDone();
  }

  override trim(): void {
    this.flush();
    const { freeBuffers } = this.backend.bufferManager as unknown as BufferPool;
    for (const buffers of freeBuffers.values()) for (const buffer of buffers.splice(0)) buffer.destroy();
  }

  override dispose(): void {
    this.backend.dispose();
    this.backend.device.destroy();
  }

  protected override check(): void {
    if (this.failure) throw this.failure;
  }

  /** WebGPU reports errors apart from the results, which would otherwise read as zeros. */
  protected override enclose<Result>(work: () => Result): Result {
    const { device } = this.backend;
    // A driver that fails to compile a valid shader reports an internal error.
    device.pushErrorScope('internal');
    device.pushErrorScope('validation');
    device.pushErrorScope('out-of-memory');
    try {
      return withFlags(FLAGS, work);
    } finally {
      this.watch(device.popErrorScope(), 'memory');
      this.watch(device.popErrorScope(), 'lost');
      this.watch(device.popErrorScope(), 'lost');
    }
  }

  protected override async fetch(tensor: tf.Tensor): Promise<unknown> {
    try {
      return await this.enclose(() => tensor.data());
    } catch (error) {
      // Mapping a buffer fails only when the device has gone, and `lost` may not have said so yet.
      throw new DeviceFailure(
        'lost',
        `the WebGPU device was lost: ${error instanceof Error ? error.message : String(error)}`,
      );
    } finally {
      await Promise.all(this.reports.splice(0));
      this.check();
    }
  }

  private watch(scope: Promise<GPUError | null>, kind: DeviceFailure['kind']): void {
    const note = (error: { message: string } | null): void => {
      if (!error) return;
      const failure = failureFrom(`WebGPU reported: ${error.message}`);
      this.failure ??= kind === 'memory' ? new DeviceFailure(kind, failure.message) : failure;
    };
    this.reports.push(scope.then(note, note));
  }

  private flush(): void {
    this.backend.ensureCommandEncoderReady();
    this.backend.endComputePassEncoder();
    this.backend.submitQueue();
  }
}

export async function openWebgpu(adapter: GPUAdapter): Promise<Device> {
  const { WebGPUBackend } = await registerQuietly('webgpu', () => import('@tensorflow/tfjs-backend-webgpu'));
  const { info, limits } = adapter;
  const { maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupStorageSize } = limits;
  const device = await adapter.requestDevice({
    requiredLimits: { maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupStorageSize },
  });
  const description =
    [info.vendor, info.architecture, info.description].filter(Boolean).join(' ') || 'unnamed adapter';
  const hardware = !info.isFallbackAdapter && !SOFTWARE.test(description);
  // An array is padded by up to a quarter.
  const elementLimit = Math.min(maxBufferSize, maxStorageBufferBindingSize) / 5;
  return new WebgpuDevice(
    { backend: 'webgpu', description, hardware, fused: true, elementLimit },
    new WebGPUBackend(device, info),
  );
}

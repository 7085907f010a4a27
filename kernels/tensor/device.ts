/** One TensorFlow.js back end, used without disturbing the one that the caller has selected. */
import * as tf from '@tensorflow/tfjs';
import { DeviceFailure } from '../engine.js';
import type { Storage } from './fused/shader.js';

export type TensorBackend = 'tensorflow' | 'webgpu' | 'webgl' | 'wasm' | 'cpu';

/** The parts of TensorFlow.js 4.22's engine that it does not declare public. */
interface Internals {
  backendName: string | undefined;
  backendInstance: tf.KernelBackend | undefined;
  profiler: unknown;
  registry: Record<string, tf.KernelBackend | undefined>;
  registryFactory: Record<string, { priority: number } | undefined>;
}

export const internals = (): Internals => tf.engine() as unknown as Internals;

/** Runs synchronous work, then puts back the back end that was selected, even if that was none. */
export function preservingBackend<Result>(work: () => Result): Result {
  const state = internals();
  const { backendName, backendInstance, profiler } = state;
  try {
    return work();
  } finally {
    Object.assign(state, { backendName, backendInstance, profiler });
  }
}

/** Loads a package that registers a back end, without making it the caller's default. */
export async function registerQuietly<Module>(
  name: string,
  load: () => Module | Promise<Module>,
): Promise<Module> {
  const known = internals().registryFactory[name] !== undefined;
  const module = await load();
  const entry = internals().registryFactory[name];
  if (entry && !known) entry.priority = 0;
  return module;
}

export interface DeviceFacts {
  readonly backend: TensorBackend;
  readonly description: string;
  /** True for a real GPU; false for a CPU or a software renderer. */
  readonly hardware: boolean;
  /** Whether the kernels of `fused/` exist here. */
  readonly fused: boolean;
  /** Why its results may be less precise than usual, and what to do. */
  readonly caveat?: string | undefined;
  /** What keeps the TensorFlow binding from this machine's card. */
  readonly obstacle?: string | undefined;
  /** The most elements that one tensor can hold. */
  readonly elementLimit: number;
}

/** CUDA reports an upload that found no room as a tensor that is not initialized. */
const OUT_OF_MEMORY =
  /out.of.memory|\bOOM\b|resource.?exhausted|alloc(ation)?.failed|Dst tensor is not initialized|(createBuffer|allocate).*(fail|large)|memory access out of bounds/i;

const TOO_LARGE = /texture size|exceeds the (max|limit)|is larger than the maximum/i;
/** The native binding gives its reason on the second line. A shader's log would go on for pages. */
const LINES_OF_REASON = 3;

export function failureFrom(message: string): DeviceFailure {
  const kind = OUT_OF_MEMORY.test(message) ? 'memory' : TOO_LARGE.test(message) ? 'limit' : 'lost';
  const reason = message
    .trim()
    .split(/\s*\n\s*/)
    .slice(0, LINES_OF_REASON)
    .join(' ');
  return new DeviceFailure(kind, reason.replace(/\.$/, ''));
}

export class Device {
  /** The engines on it, and the bytes that they keep there between passes. */
  users = 0;
  heldBytes = 0;
  /** What the user chose it by, among several. */
  card: string | number | undefined;
  private failed = false;

  constructor(
    readonly facts: DeviceFacts,
    readonly instance: tf.KernelBackend,
    /** Present where the fused kernels are. */
    readonly storage?: Storage,
  ) {}

  /** Runs synchronous tensor code here, and frees every tensor that it does not return. */
  run<Result extends tf.TensorContainer>(work: () => Result): Result {
    this.check();
    try {
      return preservingBackend(() => {
        Object.assign(internals(), { backendName: this.facts.backend, backendInstance: this.instance });
        return this.enclose(() => tf.tidy(work));
      });
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** One read-back. */
  async read(tensor: tf.Tensor): Promise<Float32Array> {
    try {
      const values = await this.fetch(tensor);
      this.check();
      return values as Float32Array;
    } catch (error) {
      throw this.explain(error);
    }
  }

  async readAndFree(tensor: tf.Tensor): Promise<Float32Array> {
    try {
      return await this.read(tensor);
    } finally {
      tensor.dispose();
    }
  }

  /** Waits until queued work has let go of its inputs. */
  settle(): Promise<void> {
    return Promise.resolve();
  }

  /** Gives pooled memory back, once the shapes that it was cut for are no longer in use. */
  trim(): void {
    // Only the GPU back ends pool memory.
  }

  dispose(): void {
    // A back end from TensorFlow.js's registry is shared, and stays.
  }

  get healthy(): boolean {
    try {
      this.check();
      return !this.failed;
    } catch {
      return false;
    }
  }

  /** Throws a `DeviceFailure` if the device has stopped working. */
  protected check(): void {
    // The CPU back ends fail by throwing.
  }

  protected enclose<Result>(work: () => Result): Result {
    return work();
  }

  protected fetch(tensor: tf.Tensor): Promise<unknown> {
    return tensor.data();
  }

  /** Only tensor code runs here, so whatever it throws is the device's failure. */
  private explain(error: unknown): DeviceFailure {
    this.failed = true;
    if (error instanceof DeviceFailure) return error;
    this.check();
    return failureFrom(error instanceof Error ? error.message : String(error));
  }
}

/** Runs synchronous work under TensorFlow.js flags, which are global, and restores them. */
export function withFlags<Result>(flags: Record<string, boolean | number>, work: () => Result): Result {
  const current = tf.env().getFlags() as Record<string, unknown>;
  const before = Object.keys(flags).map((name) => [name, current[name]] as const);
  Object.assign(current, flags);
  try {
    return work();
  } finally {
    for (const [name, value] of before) {
      if (value === undefined) Reflect.deleteProperty(current, name);
      else current[name] = value;
    }
  }
}

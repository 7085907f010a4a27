/** All that differs between Node and a browser. `#platform` resolves to one of the two. */
import type { ReadFile } from '../../../kernels/simd/sweeper.js';
import type { Binding } from '../../../kernels/tensor/devices/registered.js';

export interface WorkerHandle {
  post(message: unknown): void;
  keepProcessAlive(alive: boolean): void;
  stop(): void;
}

/** A temporary file that has no name, and so cannot outlive the process. */
export interface ScratchFile {
  readonly descriptor: number;
  append(values: Float64Array): void;
  read(target: Float64Array, position: number): void;
  close(): void;
}

/** Why the TensorFlow binding cannot use a card, or can only after it `compiles` for a very long time. */
export interface CudaObstacle {
  readonly text: string;
  readonly compiles: boolean;
}

export interface Platform {
  readonly name: 'node' | 'browser';
  /** Whether the user's shell is likely to be cmd or PowerShell. */
  readonly windows: boolean;
  cores(): number;
  /** `source` defines `cwtfaWorker`. */
  spawn(
    source: string,
    onMessage: (message: unknown) => void,
    onCrash: (message: string) => void,
  ): WorkerHandle;
  /** Lets timers, signals and messages run. */
  breathe(): Promise<void>;
  gunzip(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;
  readonly readFile?: ReadFile;
  readonly scratchFile?: () => ScratchFile;
  /** Throws if no native TensorFlow binding is installed. */
  findTensorflow(card?: number): Binding;
  /** It does not load the binding. There is none unless that for GPUs is installed. */
  cudaObstacle?(card?: number): CudaObstacle | undefined;
  /** False where asking for an adapter would only print the driver loader's complaints. */
  mayHaveWebgpu(): boolean;
  /** Makes `navigator.gpu` available, or throws. Returns the one that offers the adapter with this in its name. */
  enableWebgpu(adapter?: string): Promise<GPU>;
  /** What the option gpu can be, for these back ends, where that can be found out. */
  listCards?(backend: 'tensorflow' | 'webgpu'): Promise<string[]>;
  /** The address of the `wasm` back end's binary, where it cannot find that by itself. */
  readonly locateWasm?: () => Promise<string>;
}

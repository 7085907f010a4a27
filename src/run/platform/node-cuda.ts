/** Why the TensorFlow binding cannot use this machine's NVIDIA card. The binding itself would only fall back to the CPU, or compile in silence. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { listOf } from '../../errors.js';
import type { CudaObstacle } from './platform.js';

/** The binding holds TensorFlow 2.9.1, with code for compute capability 8.0. That serves every 8.x, and a later card must compile it anew. */
const NEWEST_GENERATION = 8;

/** TensorFlow 2.9.1 uses a GPU only if it can load all of these, on Linux and on Windows. */
const LIBRARIES = [
  ['libcudart.so.11.0', 'cudart64_110.dll'],
  ['libcublas.so.11', 'cublas64_11.dll'],
  ['libcublasLt.so.11', 'cublasLt64_11.dll'],
  ['libcufft.so.10', 'cufft64_10.dll'],
  ['libcurand.so.10', 'curand64_10.dll'],
  ['libcusolver.so.11', 'cusolver64_11.dll'],
  ['libcusparse.so.11', 'cusparse64_11.dll'],
  ['libcudnn.so.8', 'cudnn64_8.dll'],
];

/** A driver that is starting up answers within a few seconds. */
const PATIENCE_MILLISECONDS = 10_000;

/** What a program prints, or nothing if it is absent or fails. */
export function outputOf(program: string, ...words: string[]): string {
  const { stdout, status } = spawnSync(program, words, { encoding: 'utf8', timeout: PATIENCE_MILLISECONDS });
  return status === 0 ? stdout.trim() : '';
}

function missingLibraries(): string[] {
  const isWindows = process.platform === 'win32';
  const folders = (process.env[isWindows ? 'PATH' : 'LD_LIBRARY_PATH'] ?? '').split(delimiter);
  const known = isWindows
    ? []
    : (outputOf('ldconfig', '-p') || outputOf('/sbin/ldconfig', '-p')).split(/\s+/);
  return LIBRARIES.map((names) => names[Number(isWindows)]).filter(
    (name) => !known.includes(name) && !folders.some((folder) => existsSync(join(folder, name))),
  );
}

/** For a card as `nvidia-smi` knows it. There is none to report where that finds no such card. */
export function findCudaObstacle(card: string): CudaObstacle | undefined {
  const ask = (field: string): string =>
    outputOf('nvidia-smi', `--id=${card}`, `--query-gpu=${field}`, '--format=csv,noheader');
  const name = ask('name');
  if (name === '') return undefined;
  // A driver too old to tell the capability is too old for such a card.
  const capability = ask('compute_cap');
  if (Number.parseInt(capability) > NEWEST_GENERATION)
    return {
      compiles: true,
      text: `The ${name} (compute capability ${capability}) is too new for the TensorFlow binding, which would first compile its code for half an hour or more, and may then fail. The back end webgpu needs no CUDA.`,
    };
  const missing = missingLibraries();
  if (missing.length === 0) return undefined;
  return {
    compiles: false,
    text: `The TensorFlow binding cannot use the ${name} without ${listOf(missing, LIBRARIES.length)}. Install CUDA 11 and cuDNN 8, or use the back end webgpu, which needs neither.`,
  };
}

import { availableParallelism } from 'node:os';
import { pipeline } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { createGunzip } from 'node:zlib';
import { nodeWorkerSource } from '../threads/worker-source.generated.js';
import { scratchFile } from './node-files.js';
import { cudaObstacle, enableWebgpu, findTensorflow, listCards, mayHaveWebgpu } from './node-gpu.js';
import { readFile } from './node-read.js';
import type { Platform } from './platform.js';

export const platform: Platform = {
  name: 'node',
  windows: process.platform === 'win32',
  cores: availableParallelism,
  spawn(source, onMessage, onCrash) {
    // The caller's own flags, such as --input-type or --import, are not meant for this script.
    const worker = new Worker(source + nodeWorkerSource, {
      eval: true,
      execArgv: [],
      env: {},
      resourceLimits: { maxYoungGenerationSizeMb: 16 },
    });
    worker.on('message', onMessage).on('error', (error) => onCrash(error.message));
    return {
      post: (message) => worker.postMessage(message),
      keepProcessAlive: (alive) => (alive ? worker.ref() : worker.unref()),
      stop: () => void worker.terminate(),
    };
  },
  breathe: setImmediate,
  // An error reaches the reader through the last stream.
  gunzip: (chunks) => pipeline(chunks, createGunzip({ chunkSize: 2 ** 18 }), () => undefined),
  readFile,
  scratchFile,
  findTensorflow,
  cudaObstacle,
  mayHaveWebgpu,
  enableWebgpu,
  listCards,
};

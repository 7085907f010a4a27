import { availableParallelism } from 'node:os';
import { pipeline } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { createGunzip } from 'node:zlib';
import { readFile, scratchFile } from './node-files.js';
import { enableWebgpu, findTensorflow, mayHaveWebgpu } from './node-gpu.js';
import type { Platform } from './platform.js';

const GLUE = `
const { parentPort } = require('node:worker_threads');
const { readSync } = require('node:fs');
const readFile = (descriptor, target, position) => {
  if (readSync(descriptor, target, 0, target.byteLength, position) < target.byteLength) throw new Error('A temporary file ended early.');
};
parentPort.on('message', cwtfaWorker.serve((reply) => parentPort.postMessage(reply), readFile));`;

export const platform: Platform = {
  name: 'node',
  windows: process.platform === 'win32',
  cores: availableParallelism,
  spawn(source, onMessage, onCrash) {
    // The caller's own flags, such as --input-type or --import, are not meant for this script.
    const worker = new Worker(source + GLUE, {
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
  mayHaveWebgpu,
  enableWebgpu,
};

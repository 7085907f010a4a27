/** Connects a worker's program to its thread in Node. The build bundles it into a string, which runs after that program. */
import { parentPort } from 'node:worker_threads';
import type { serve } from '../threads/worker.js';
import { readFile } from './node-read.js';

declare const cwtfaWorker: { serve: typeof serve };

parentPort?.on(
  'message',
  cwtfaWorker.serve((reply) => parentPort?.postMessage(reply), readFile),
);

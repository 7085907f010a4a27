import { gunzip } from './browser-gunzip.js';
import type { Platform } from './platform.js';

const GLUE = `
const handle = cwtfaWorker.serve((reply) => postMessage(reply));
onmessage = (event) => handle(event.data);`;

/** Safari cannot iterate over a stream. */
export async function* chunksOf(stream: ReadableStream<Uint8Array>): AsyncIterable<Uint8Array> {
  const reader = stream.getReader();
  try {
    for (let next; !(next = await reader.read()).done;) yield next.value;
  } finally {
    reader.cancel().catch(() => undefined);
  }
}

let workerUrl: string | undefined;

export const platform: Platform = {
  name: 'browser',
  windows: 'navigator' in globalThis && navigator.userAgent.includes('Windows'),
  // Workers share memory only on a cross-origin isolated page.
  cores: () => (globalThis.crossOriginIsolated ? navigator.hardwareConcurrency : 1),
  spawn(source, onMessage, onCrash) {
    workerUrl ??= URL.createObjectURL(new Blob([source, GLUE], { type: 'text/javascript' }));
    const worker = new Worker(workerUrl);
    worker.onmessage = (event) => onMessage(event.data);
    worker.onerror = (event) => onCrash(event.message || 'the page does not allow blob: workers');
    return {
      post: (message) => worker.postMessage(message),
      keepProcessAlive: () => undefined,
      stop: () => worker.terminate(),
    };
  },
  // Timers are clamped to 4 ms, and to a second in a hidden tab; messages are not.
  breathe: () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => resolve(port1.close());
      port2.postMessage(null);
    }),
  gunzip,
  findTensorflow() {
    throw new Error('it runs only in Node');
  },
  mayHaveWebgpu: () => true,
  enableWebgpu(adapter) {
    if (adapter !== undefined)
      return Promise.reject(new Error('a browser lets a page ask only for its low-power card'));
    return 'gpu' in navigator
      ? Promise.resolve(navigator.gpu)
      : Promise.reject(new Error('this browser has no WebGPU'));
  },
  async locateWasm() {
    const { default: bytes } = await import('#tfjs-wasm-binary');
    return URL.createObjectURL(new Blob([bytes], { type: 'application/wasm' }));
  },
};

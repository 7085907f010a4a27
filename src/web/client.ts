/** The page's side of the worker. */
import type { Progress } from '../options/types.js';
import type { Answer, Call, Service } from './protocol.js';

export class WorkerError extends Error {
  constructor(
    message: string,
    readonly code: string,
  ) {
    super(message);
  }
}

export type Ask = <Method extends keyof Service>(
  method: Method,
  ...values: Parameters<Service[Method]>
) => ReturnType<Service[Method]>;

export function connect(onProgress: (progress: Progress) => void): Ask {
  const worker = new Worker(new URL('worker.js', import.meta.url), { type: 'module' });
  const waiting = new Map<number, { resolve: (value: unknown) => void; reject: (error: Error) => void }>();
  let calls = 0;
  let crash: WorkerError | undefined;
  worker.onmessage = ({ data }: MessageEvent<Answer>) => {
    if ('progress' in data) return onProgress(data.progress);
    if ('error' in data) waiting.get(data.id)?.reject(new WorkerError(data.error, data.code));
    else waiting.get(data.id)?.resolve(data.value);
    waiting.delete(data.id);
  };
  worker.onerror = ({ message }) => {
    crash = new WorkerError(
      `The page's worker failed (${message || 'it could not be loaded'}). Reload the page, from a web server and not as a file.`,
      'fault',
    );
    for (const { reject } of waiting.values()) reject(crash);
  };
  const ask = (method: keyof Service, ...values: unknown[]): Promise<unknown> =>
    new Promise((resolve, reject) => {
      if (crash) return reject(crash);
      waiting.set(++calls, { resolve, reject });
      worker.postMessage({ id: calls, method, values } satisfies Call);
    });
  return ask as Ask;
}

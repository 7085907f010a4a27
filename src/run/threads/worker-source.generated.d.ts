/** `worker.ts`, bundled by the build into a script that defines `cwtfaWorker`. */
export const workerSource: string;
/** The same for `platform/node-worker.ts`. */
export const nodeWorkerSource: string;
/** Of all the source that this build was made from. */
export const sourceHash: string;

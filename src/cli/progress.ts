/** Progress on standard error: one line that is rewritten on a terminal, an occasional line elsewhere. */
import type { FitOptions, Progress } from '../options/types.js';
import { describeProgress } from '../report/progress.js';
import { tell, warn } from './streams.js';

const QUIET_MILLISECONDS = 1000;
const LOG_MILLISECONDS = 5000;

class ProgressLine {
  private next = performance.now() + (process.stderr.isTTY ? QUIET_MILLISECONDS : LOG_MILLISECONDS / 2);
  private length = 0;
  private waiting: string | undefined;

  readonly update = (progress: Progress): void => {
    const { waiting } = progress;
    if (waiting !== undefined && waiting !== this.waiting) {
      this.clear();
      warn([waiting]);
    }
    this.waiting = waiting;
    if (waiting !== undefined || performance.now() < this.next || progress.fraction === 1) return;
    const line = describeProgress(progress);
    if (process.stderr.isTTY) {
      tell(`\r${line.padEnd(this.length)}`);
      this.length = line.length;
    } else {
      tell(`${line}\n`);
      this.next = performance.now() + LOG_MILLISECONDS;
    }
  };

  clear(): void {
    if (this.length > 0) tell(`\r${' '.repeat(this.length + 2)}\r`);
    this.length = 0;
  }
}

/** Runs work with a progress line. The first Ctrl-C ends it with what it has, which `kept` names; a second ends the process. */
export async function interruptible<Result>(
  quiet: boolean,
  kept: string,
  work: (control: Pick<FitOptions, 'signal' | 'onAbort' | 'onProgress'>) => Promise<Result>,
): Promise<Result> {
  const [controller, progress] = [new AbortController(), new ProgressLine()];
  const stop = (): void => {
    progress.clear();
    tell(`Stopping, to keep ${kept}. Press Ctrl-C again to quit at once.\n`);
    controller.abort();
  };
  process.once('SIGINT', stop);
  try {
    return await work({
      signal: controller.signal,
      onAbort: 'partial',
      onProgress: quiet ? undefined : progress.update,
    });
  } finally {
    process.off('SIGINT', stop);
    progress.clear();
  }
}

/** Ctrl-C, or a request to terminate, does not cut short the saving of a finished result, after which the run ends anyway. */
export async function uninterrupted(work: Promise<unknown> | undefined): Promise<void> {
  const signals = ['SIGINT', 'SIGTERM'];
  const wait = (): void => undefined;
  for (const signal of signals) process.on(signal, wait);
  try {
    await work;
  } finally {
    for (const signal of signals) process.off(signal, wait);
  }
}

/** Progress on standard error: one line that is rewritten on a terminal, an occasional line elsewhere. */
import type { Progress } from '../api/types.js';
import { describeProgress } from '../report/words.js';
import { tell } from './streams.js';

const QUIET_MILLISECONDS = 1000;
const LOG_MILLISECONDS = 5000;

export class ProgressLine {
  private next = performance.now() + (process.stderr.isTTY ? QUIET_MILLISECONDS : LOG_MILLISECONDS / 2);
  private length = 0;

  readonly update = (progress: Progress): void => {
    if (performance.now() < this.next || progress.fraction === 1) return;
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

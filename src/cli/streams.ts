/** Standard output and standard error. */
import { CwtfaError, withoutPasswords } from '../errors.js';
import { causeOf, codeOf } from '../files/node-source.js';
import { printable } from '../report/text.js';
import type { Note } from '../notes.js';

/** The reader of standard output has gone, as with `| head`. That is no error. */
export class ClosedPipe extends Error {}

let isUsed = false;

/** Whether standard output has been written to. */
export const hasPrinted = (): boolean => isUsed;

export async function print(pieces: string | Iterable<string | Uint8Array>): Promise<void> {
  isUsed = true;
  for (const piece of typeof pieces === 'string' ? [pieces] : pieces) {
    try {
      await new Promise<void>((resolve, reject) =>
        process.stdout.write(piece, (error) => (error ? reject(error) : resolve())),
      );
    } catch (error) {
      // Windows reports a closed pipe as EOF.
      if (['EPIPE', 'EOF'].includes(codeOf(error))) throw new ClosedPipe();
      throw new CwtfaError(
        'output-failed',
        `Cannot write the output: ${causeOf(error)}. Free some space, or send it elsewhere.`,
      );
    }
  }
}

/** Writes to standard error, which is not worth failing for. A mistyped command may bring a queue's address here. */
export function tell(text: string): void {
  try {
    process.stderr.write(withoutPasswords(text));
  } catch {
    // There is nowhere left to say so.
  }
}

export const warn = (messages: (Note | string)[]): void =>
  messages.forEach((one) => tell(`note: ${printable(typeof one === 'string' ? one : one.text)}\n`));

/** Reads a temporary binary file. It stands alone so that a worker loads nothing else. */
import { readSync } from 'node:fs';

export function readFile(descriptor: number, target: Float64Array, position: number): void {
  if (readSync(descriptor, target, 0, target.byteLength, position) < target.byteLength)
    throw new Error('A temporary file ended early.');
}

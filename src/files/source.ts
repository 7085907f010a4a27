/** A file to read, wherever it lies, and the settings that override what is detected in it. */
import { CwtfaError } from '../errors.js';
import type { Reading } from '../model/saved/format.js';

export interface Source {
  readonly name: string;
  chunks(): AsyncIterable<Uint8Array>;
  /** Random access, where there is any. */
  readonly size?: number;
  readonly slice?: (start: number, end: number) => Promise<ArrayBuffer>;
  /** The same without waiting, for a reader that cannot. */
  readonly readAt?: (target: Uint8Array, position: number) => void;
  /** The files that name the rows and columns of a matrix of 10x Genomics. */
  readonly labels?: Record<'features' | 'barcodes', Source> | undefined;
}

export type FormatOptions = Reading;

export function badFile(message: string): never {
  throw new CwtfaError('invalid-file', message);
}

export function ambiguous(message: string): never {
  throw new CwtfaError('ambiguous-file', message);
}

export function concatenate(parts: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** A stream of bytes whose beginning can be looked at before it is read. */
export class Bytes implements AsyncIterable<Uint8Array> {
  private readonly iterator: AsyncIterator<Uint8Array>;
  private held: Uint8Array = new Uint8Array();

  /** `packed` is the stream that these were unpacked from. */
  constructor(
    chunks: AsyncIterable<Uint8Array>,
    readonly packed?: Bytes,
  ) {
    this.iterator = chunks[Symbol.asyncIterator]();
  }

  /** At least `count` bytes, unless the stream ends first. They stay in the stream. */
  async peek(count: number): Promise<Uint8Array> {
    const parts = [this.held];
    for (let size = this.held.length; size < count; size += parts[parts.length - 1].length) {
      const next = await this.iterator.next();
      if (next.done) break;
      parts.push(next.value);
    }
    return (this.held = parts.length > 1 ? concatenate(parts) : this.held);
  }

  /** Removes `count` bytes, or all that are left, and returns them. */
  async take(count: number): Promise<Uint8Array> {
    const held = await this.peek(count);
    this.held = held.subarray(count);
    return held.subarray(0, count);
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Uint8Array> {
    try {
      if (this.held.length > 0) yield await this.take(this.held.length);
      for (let next; !(next = await this.iterator.next()).done;) yield next.value;
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    await this.iterator.return?.();
    await this.packed?.close();
  }
}

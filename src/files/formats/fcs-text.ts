/** The HEADER and TEXT segments of an FCS file (Spidlen et al. 2010, version 3.1, sections 3.1 and 3.2). */
import { show } from '../../errors.js';
import { LIMITS, checkLimit } from '../../limits.js';
import { badFile } from '../source.js';
import { Decoder } from './text/encoding.js';
import type { Seekable } from './reader.js';

export const damaged = (problem: string): never =>
  badFile(`The FCS file is damaged: ${problem}. Export or copy it again.`);

/**
 * The first character delimits keywords and values, and is doubled within one. Version 2.0's writers
 * also leave values empty, which looks the same; but no keyword has a delimiter in it.
 */
function pairsIn(text: string): [string, string][] {
  const delimiter = text[0];
  const pairs: [string, string][] = [];
  for (let at = 1, end; (end = text.indexOf(delimiter, at)) >= 0;) {
    const key = text.slice(at, end);
    let value = '';
    for (at = end + 1; at < text.length; at++) {
      if (text[at] === delimiter && (at === end + 1 || text[at + 1] !== delimiter)) break;
      value += text[at] === delimiter ? text[++at] : text[at];
    }
    pairs.push([key.trim().toUpperCase(), value.trim()]);
    at++;
  }
  return pairs;
}

export class Keywords {
  private readonly values = new Map<string, string>();

  /** `data` are the first and last bytes of the DATA segment by the header, which has zeros if they are large. */
  private constructor(readonly data: number[]) {}

  static async of(file: Seekable): Promise<Keywords> {
    if (file.size < 58) damaged('it ends within its header');
    const header = String.fromCharCode(...new Uint8Array(await file.slice(0, 58)));
    const [start, end, ...data] = [10, 18, 26, 34].map((at) => Number(header.slice(at, at + 8)));
    const keywords = new Keywords(data);
    await keywords.add(file, start, end);
    const [more, last] = ['$BEGINSTEXT', '$ENDSTEXT'].map((key) => Number(keywords.get(key) ?? 0));
    // Some writers point the supplemental segment at other things than keywords.
    if (more > 0 && more < last && last < file.size) await keywords.add(file, more, last);
    return keywords;
  }

  /** Undefined if it is absent or empty. */
  get(key: string): string | undefined {
    const value = this.values.get(key);
    return value === '' ? undefined : value;
  }

  whole(key: string, otherwise?: number): number {
    const text = this.get(key);
    const value = text === undefined ? otherwise : Number(text);
    return value !== undefined && Number.isSafeInteger(value) && value >= 0
      ? value
      : damaged(text === undefined ? `it lacks the keyword ${key}` : `its ${key} is ${show(text)}`);
  }

  private async add(file: Seekable, start: number, end: number): Promise<void> {
    if (!(Number.isInteger(start + end) && start >= 58 && start < end && end < file.size))
      damaged('its keywords lie outside it');
    checkLimit('Bytes of FCS keywords', end - start, LIMITS.lineBytes, 'The file is probably damaged.');
    const text = new Decoder().decode(new Uint8Array(await file.slice(start, end + 1)));
    for (const [key, value] of pairsIn(text)) if (!this.values.has(key)) this.values.set(key, value);
  }
}

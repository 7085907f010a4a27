/** The HEADER and TEXT segments of an FCS file (Spidlen et al. 2010, version 3.1, sections 3.1 and 3.2). */
import { counted, show } from '../../errors.js';
import { LIMITS, checkLimit } from '../../limits.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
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

const CHUNK_BYTES = 2 ** 20;

/** For each byte, its remainder under the standard's checksum: CCITT's polynomial with its bits reversed, from 0. */
const REMAINDERS = Uint16Array.from({ length: 256 }, (_, remainder) => {
  for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? 0x8408 : 0);
  return remainder;
});

export class Keywords {
  private readonly values = new Map<string, string>();

  /** The first and last bytes of the TEXT and DATA segments, by the header. It has zeros for those that are large. */
  private constructor(
    private readonly text: number[],
    private readonly data: number[],
  ) {}

  static async of(file: Seekable): Promise<Keywords> {
    if (file.size < 58) damaged('it ends within its header');
    const header = String.fromCharCode(...new Uint8Array(await file.slice(0, 58)));
    const [start, end, ...data] = [10, 18, 26, 34].map((at) => Number(header.slice(at, at + 8)));
    const keywords = new Keywords([start, end], data);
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

  /** The header and the keywords both say where the events lie. Where they differ, the place that fits the events' length is right. */
  locateEvents(eventBytes: number, fileBytes: number, notes: Note[]): { start: number; events: number } {
    const byKeywords = ['$BEGINDATA', '$ENDDATA'].map((key) => Number(this.get(key) ?? 0));
    const stated = [this.data, byKeywords].filter(([first, last]) => first > 0 && last > 0);
    if (stated.length === 0) damaged('it does not say where its events lie');
    const places = stated.map(([start, last]) => {
      const events = this.whole('$TOT', Math.floor((last + 1 - start) / eventBytes));
      return { start, events, spare: last + 1 - start - events * eventBytes };
    });
    const differ = places.some(({ start }) => start !== places[0].start);
    // Many writers are one byte out at the end of a segment.
    const fitting = places.filter(
      ({ start, events, spare }) =>
        Number.isInteger(start) &&
        start >= 58 &&
        spare >= -1 &&
        (!differ || spare <= 1) &&
        start + events * eventBytes <= fileBytes &&
        (start >= this.text[1] || start + events * eventBytes <= this.text[0]),
    );
    if (differ && fitting.length !== 1)
      damaged('its header and its keywords disagree on where its events lie');
    if (fitting.length === 0)
      damaged(
        `it ends before the ${counted(places[0].events, 'event')} that it declares, or they overlap its keywords`,
      );
    if (differ)
      notes.push(
        note(
          'file-layout',
          `The file's header and keywords disagree on where its events lie. They were read from byte ${fitting[0].start}, which alone fits their length.`,
        ),
      );
    return fitting[0];
  }

  /** Eight digits after the last segment are the checksum of all before them. Most writers leave zeros there, or nothing. */
  async failsChecksum(file: Seekable, endOfData: number): Promise<boolean> {
    const others = ['$ENDSTEXT', '$ENDANALYSIS'].map((key) => Number(this.get(key)) || 0);
    const end = Math.max(endOfData, 1 + Math.max(this.text[1], ...others));
    if (!Number.isInteger(end) || end + 8 > file.size) return false;
    const declared = String.fromCharCode(...new Uint8Array(await file.slice(end, end + 8)));
    if (!/^\d{8}$/.test(declared) || Number(declared) === 0) return false;
    let crc = 0;
    for (let at = 0; at < end; at += CHUNK_BYTES)
      for (const byte of new Uint8Array(await file.slice(at, Math.min(end, at + CHUNK_BYTES))))
        crc = (crc >>> 8) ^ REMAINDERS[(crc ^ byte) & 0xff];
    return crc !== Number(declared);
  }

  private async add(file: Seekable, start: number, end: number): Promise<void> {
    if (!(Number.isInteger(start + end) && start >= 58 && start < end && end < file.size))
      damaged('its keywords lie outside it');
    checkLimit('Bytes of FCS keywords', end - start, LIMITS.lineBytes, 'The file is probably damaged.');
    const text = new Decoder().decode(new Uint8Array(await file.slice(start, end + 1)));
    for (const [key, value] of pairsIn(text)) if (!this.values.has(key)) this.values.set(key, value);
  }
}

/** Flow and mass cytometry in FCS 2.0 to 3.2: each event's scale values, compensated by the file's spillover matrix. */
import { show } from '../../errors.js';
import { LIMITS, checkLimit } from '../../limits.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import { range } from '../../model/numerics/dense.js';
import type { Declared } from '../column.js';
import { mode } from '../layout.js';
import { isInstrumental } from '../meaning.js';
import { badFile } from '../source.js';
import { Table, fillTable } from '../table.js';
import { compensation } from './fcs-spillover.js';
import { Keywords, damaged } from './fcs-text.js';
import { seekable } from './reader.js';
import type { Reader } from './reader.js';

/** A mass channel is named by its isotope, as Ir191Di or (Ir191)Dd. */
const ISOTOPE = /[A-Z][a-z]?\d{2,3}\)?D[id]$/;
/** A mass cytometer's description of each pulse. */
const PULSE = /^(center|offset|width|residual)$/i;
/** The tags that tell pooled samples apart. They would give a population for each sample. */
const BARCODE = /barcod|(^|[_ -])BC[_ -]?\d*$/i;
const BATCH_BYTES = 2 ** 20;

interface Channel {
  readonly detector: string;
  readonly marker: string | undefined;
  /** Version 3.2 says what is measured. */
  readonly purpose: string;
  readonly bytes: number;
  /** The greatest value that it can record. */
  readonly span: number;
  readonly read: (view: DataView, at: number) => number;
}

/** $BYTEORD lists a word's bytes by their significance, from 1 for the least. */
function byteOrder(keywords: Keywords): 'little' | 'big' | 'swapped' {
  const order = (keywords.get('$BYTEORD') ?? '').replace(/\s/g, '');
  if (/^1(,2(,3,4(,5,6,7,8)?)?)?$/.test(order)) return 'little';
  if (/^((8,7,6,5,)?4,3,)?2,1$/.test(order)) return 'big';
  return order === '3,4,1,2' ? 'swapped' : damaged(`its $BYTEORD is ${show(order)}`);
}

function channelOf(keywords: Keywords, number: number): Channel {
  const key = (letter: string): string => `$P${number}${letter}`;
  const [type, order] = [
    (keywords.get(key('DATATYPE')) ?? keywords.get('$DATATYPE'))?.toUpperCase(),
    byteOrder(keywords),
  ];
  const bytes = keywords.whole(key('B')) / 8;
  const fits = { I: [1, 2, 3, 4, 5, 6, 7, 8], F: [4], D: [8] }[type ?? ''];
  if (!fits?.includes(bytes) || (order === 'swapped' && bytes > 4))
    badFile(
      `The FCS file stores channel ${number} as ${show(type)} in ${8 * bytes} bits, but only whole bytes of integers or floats are read. Export it as FCS 3.1.`,
    );
  const scratch = new DataView(new ArrayBuffer(8));
  const places = range(bytes).map((k) =>
    order === 'big' ? bytes - 1 - k : order === 'swapped' && bytes === 4 ? k ^ 2 : k,
  );
  const span = Number(keywords.get(key('R')) ?? 2 ** (8 * bytes));
  // An integer's bits beyond its range are not part of it.
  const modulus = span >= 1 ? 2 ** Math.ceil(Math.log2(span)) : Infinity;
  function stored(view: DataView, at: number): number {
    if (type === 'D') return view.getFloat64(at, order === 'little');
    if (type === 'F' && order !== 'swapped') return view.getFloat32(at, order === 'little');
    let word = 0;
    for (let k = bytes - 1; k >= 0; k--) word = 256 * word + view.getUint8(at + places[k]);
    if (type === 'I') return word % modulus;
    scratch.setUint32(0, word);
    return scratch.getFloat32(0);
  }
  // Logarithmic amplification is of integers alone, and an offset of 0 stands for 1.
  const [decades = 0, offset = 0] = type === 'I' ? (keywords.get(key('E')) ?? '').split(',').map(Number) : [];
  const gain = Number(keywords.get(key('G'))) || 1;
  if (!(decades >= 0 && offset >= 0 && (decades === 0 || span >= 1)))
    damaged(`its ${key('E')} or ${key('R')} makes no sense`);
  return {
    detector: keywords.get(key('N')) ?? `P${number}`,
    marker: keywords.get(key('S')),
    purpose: keywords.get(key('TYPE')) ?? '',
    bytes,
    span: decades > 0 ? (offset || 1) * 10 ** decades : span / gain,
    read: (view, at) =>
      decades > 0 ? (offset || 1) * 10 ** ((decades * stored(view, at)) / span) : stored(view, at) / gain,
  };
}

function kindOf({ detector, marker = '', purpose }: Channel, isMass: boolean): Declared {
  if (/^(hdr-t|time\b.*)$/i.test(detector) || /^time$/i.test(purpose)) return 'time';
  if (BARCODE.test(marker)) return 'barcode';
  const isAboutEvent = /^(index|classification)$/i.test(purpose) || (isMass && PULSE.test(detector));
  return isAboutEvent || isInstrumental(detector) ? 'instrument' : 'measurement';
}

/** A channel has its marker's name, with its detector's where another has that marker too. */
const namesOf = (channels: Channel[]): string[] =>
  channels.map(({ detector, marker = detector }) =>
    channels.filter((other) => (other.marker ?? other.detector) === marker).length > 1 && marker !== detector
      ? `${marker} (${detector})`
      : marker,
  );

export const readFcs: Reader = async (input) => {
  const file = await seekable(input);
  const keywords = await Keywords.of(file);
  if ((keywords.get('$MODE') ?? 'L').toUpperCase() !== 'L')
    badFile('The FCS file holds histograms, and not events. Export it in list mode.');
  checkLimit('Channels', keywords.whole('$PAR'), LIMITS.levels, 'The file is probably damaged.');
  const channels = range(keywords.whole('$PAR')).map((j) => channelOf(keywords, j + 1));
  const eventBytes = channels.reduce((sum, { bytes }) => sum + bytes, 0) || damaged('it has no channels');
  const notes: Note[] = [];
  const { start, events } = keywords.locateEvents(eventBytes, file.size, notes);
  if (await keywords.failsChecksum(file, start + events * eventBytes))
    notes.push(
      note(
        'file-layout',
        'The file does not have the checksum that it declares, so it was damaged, or edited by a program that did not renew it. If it was not edited, copy it again.',
      ),
    );
  const compensate =
    input.options.compensate === false
      ? undefined
      : compensation(
          keywords,
          channels.map(({ detector }) => detector),
          notes,
        );
  if (keywords.whole('$NEXTDATA', 0) > 0)
    notes.push(
      note(
        'file-layout',
        'The file holds further data sets after the first, which were not read. Export each to its own file.',
      ),
    );
  const isMass =
    channels.some(({ detector }) => ISOTOPE.test(detector)) ||
    /cytof|helios|dvs|fluidigm/i.test(keywords.get('$CYT') ?? '');
  const table = new Table(namesOf(channels), input.request, notes, 'row');
  table.cytometer = { isMass, range: mode(channels.map(({ span }) => span)) };
  table.declare(channels.map((channel) => kindOf(channel, isMass)));
  const event = new Float64Array(channels.length);
  const batch = Math.ceil(BATCH_BYTES / eventBytes);
  return fillTable(table, async () => {
    for (let done = 0; done < events; done += batch) {
      const view = new DataView(
        await file.slice(start + done * eventBytes, start + Math.min(events, done + batch) * eventBytes),
      );
      for (let at = 0; at < view.byteLength; table.endRow()) {
        for (let j = 0; j < channels.length; at += channels[j++].bytes) event[j] = channels[j].read(view, at);
        compensate?.(event);
        table.setNumbers(0, event.length, event);
      }
      input.request.check?.();
    }
  });
};

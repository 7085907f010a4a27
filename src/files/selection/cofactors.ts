/** The cofactor c of asinh(x / c) for each channel of a cytometer. */
import type { Transform } from '../../model/saved/format.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import { Random } from '../../model/numerics/random.js';
import type { Transforms } from '../../model/transforms.js';
import type { Table } from '../table.js';

/** The usual cofactors (Bendall et al. 2011). That of flow cytometry is for an instrument of 18 bits. */
const USUAL = { mass: 5, flow: 150, flowRange: 2 ** 18 };
/** No instrument records only values under this, and asinh, logicle and the logarithm give no larger ones. */
const TRANSFORMED = 20;
/** A range that the file declares, but of which the events use less than this share, is a default of its writer. */
const LEAST_USED = 1 / 64;
/** Noise of deviation σ about 0 has two modes under asinh if c < σ. From 2σ it is nearly normal. */
const NOISE_MULTIPLE = 2;
/** The median of |x| for a standard normal x. */
const MEDIAN_DEVIATE = 0.6745;
/** So many negative values give their median to a quarter. Fewer than 1% of the events are strays, and not a population's noise. */
const NEGATIVES = { least: 20, share: 0.01 };
const JUDGED_EVENTS = 10_000;

/** Unstained events are noise about 0, so the negative values show its deviation. */
function noiseOf(sorted: Float64Array): number {
  const negatives = sorted.findIndex((value) => !(value < 0));
  const isEnough = negatives >= Math.max(NEGATIVES.least, NEGATIVES.share * sorted.length);
  return isEnough ? -sorted[negatives >> 1] / MEDIAN_DEVIATE : 0;
}

const asinh = (cofactor: number): Transform => ({ kind: 'asinh', scale: Number(cofactor.toPrecision(2)) });

/** The instrument's cofactor, raised for each channel whose noise needs more. Undefined for other tables, and for values that are transformed already. */
export function cofactorsFor(table: Table, channels: number[], notes: Note[]): Transforms | undefined {
  const { cytometer } = table;
  if (!cytometer || channels.length === 0) return undefined;
  const events = new Random('cofactors').subset(table.rows, JUDGED_EVENTS);
  const values = channels.map(() => new Float64Array(events.length));
  events.forEach((row, i) => channels.forEach((j, at) => (values[at][i] = table.value(row, j))));
  const maxima = values
    .map((own) => own.reduce((most, value) => (value > most ? value : most), 0))
    .sort((a, b) => b - a);
  if (!(maxima[0] >= TRANSFORMED)) {
    notes.push(
      note(
        'columns-converted',
        `The channels' values are all under ${TRANSFORMED}, so they are taken as transformed already. If they are not, set --transform.`,
      ),
    );
    return undefined;
  }
  // The upper quartile, since a pulse's width is a ratio with wild values, and an unstained channel has only small ones.
  const greatest = Math.max(TRANSFORMED, maxima[maxima.length >> 2]);
  const range = Math.min(
    greatest / LEAST_USED,
    cytometer.range > greatest * LEAST_USED ? cytometer.range : greatest,
  );
  const usual = cytometer.isMass ? USUAL.mass : (USUAL.flow * range) / USUAL.flowRange;
  const raised = channels.flatMap((j, at) => {
    const needed = NOISE_MULTIPLE * noiseOf(values[at].sort());
    return needed > usual ? [[table.names[j], asinh(needed)] as const] : [];
  });
  return { rest: asinh(usual), named: new Map(raised) };
}

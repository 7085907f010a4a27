/** Compensation by an FCS file's spillover matrix. */
import { counted, show } from '../../errors.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import {
  multiplyVector,
  cholesky,
  multiplyTransposed,
  rowsOf,
  solve,
  zeros,
} from '../../model/numerics/matrix.js';
import type { Vector } from '../../model/numerics/matrix.js';
import { badFile } from '../source.js';
import type { Keywords } from './fcs-text.js';

/** What FlowJo and others put before the name of a channel that they have compensated. */
const COMPENSATED = /^(FJ)?Comp-/i;

const uncompensated = (cause: string): Note =>
  note('compensated', `The values are not compensated: ${cause}. Compensate them before, if they need it.`);

function refuse(problem: string): never {
  badFile(
    `The file's spillover matrix ${problem}. Export it again, or read it as it is with --no-compensate.`,
  );
}

/** Row i of the matrix S is what each detector sees of dye i. So an event e has the dyes e S⁻¹, which is (S S′)⁻¹ S e. */
export function compensation(
  keywords: Keywords,
  detectors: string[],
  notes: Note[],
): ((event: Vector) => void) | undefined {
  const text = ['$SPILLOVER', 'SPILL', '$SPILL', 'SPILLOVER'].map((key) => keywords.get(key)).find(Boolean);
  const [count, ...words] = (text ?? '0').split(',').map((word) => word.trim());
  const size = Number(count);
  const [names, values] = [words.slice(0, size), Float64Array.from(words.slice(size), Number)];
  const leave = (one: Note): undefined => void notes.push(one);
  if (size === 0 && keywords.get('$COMP'))
    return leave(
      uncompensated(
        "the file's matrix $COMP names no channels, and the instrument may have applied it already",
      ),
    );
  if (size === 0) return undefined;
  if (names.length === size && values.length === 0)
    return leave(uncompensated("the file's spillover matrix has names and no numbers"));
  if (!(size <= detectors.length) || values.length !== size * size || !values.every(Number.isFinite))
    refuse('is incomplete');
  const columns = names.map((name) =>
    detectors.findIndex((own, j) => own === name || String(j + 1) === name),
  );
  const renamed = detectors.filter((own) => COMPENSATED.test(own));
  if (columns.includes(-1) && renamed.length > 0)
    return leave(
      note(
        'compensated',
        `The file's spillover matrix was not applied, since the names of ${counted(renamed.length, 'channel')}, such as ${show(renamed[0])}, say that they are compensated already.`,
      ),
    );
  if (columns.includes(-1) || new Set(columns).size < size)
    return leave(
      uncompensated(
        `the file's spillover matrix names ${show(names[Math.max(0, columns.indexOf(-1))])}, which is no single channel`,
      ),
    );
  const [spill, choleskyFactor, [seen, dyes]] = [
    rowsOf(values, size, size),
    zeros(size, size),
    zeros(2, size),
  ];
  if (spill.every((row, i) => row.every((value, j) => value === Number(i === j)))) return undefined;
  multiplyTransposed(choleskyFactor, spill, spill);
  cholesky(choleskyFactor, 1e-12);
  if (choleskyFactor.some((row, i) => row[i] === 0)) refuse('has no inverse');
  notes.push(
    note(
      'compensated',
      `Compensated ${counted(size, 'channel')} by the file's spillover matrix. If the values were compensated before, use --no-compensate.`,
      { compensate: false },
    ),
  );
  return (event) => {
    for (let k = 0; k < size; k++) seen[k] = event[columns[k]];
    multiplyVector(dyes, spill, seen);
    solve(choleskyFactor, dyes);
    for (let k = 0; k < size; k++) event[columns[k]] = dyes[k];
  };
}

/** Which of a table's columns can be covariates, and why the others cannot. */
import { TOO_MANY_LEVELS } from '../data/categorical.js';
import { CwtfaError, counted, listOf, show } from '../errors.js';
import { LIMITS } from '../limits.js';
import { isDate, isNumeric } from './cells.js';
import { countDistinct, countsRows, isWhole, meaningOf } from './meaning.js';
import type { Meaning } from './meaning.js';
import { badFile } from './source.js';
import type { Table } from './table.js';
import { note, textsOf } from '../notes.js';
import type { Note } from '../notes.js';
import { namesBatch } from '../data/outside.js';
import type { Declared } from './column.js';

export type ColumnKind = 'number' | 'empty' | Exclude<Declared, 'measurement'> | Meaning;

/** In the order of their notes. */
const LEFT_OUT = [
  'text',
  'category',
  'date',
  'time',
  'duration',
  'index',
  'instrument',
  'barcode',
  'identifier',
  'cluster number',
  'row number',
  'empty',
] as const;

/** What pandas, R and readr call a column of row names that had no header. */
const INDEX_NAME = /^(Unnamed: \d+(\.\d+)?|\.\.\.1|level_\d+|__index_level_\d+__)$/;
/** Codes that are stored as text come in few kinds, or as whole numbers. */
const FEW_CODES = 20;

/** Row names come first, without a header. pandas writes several such columns for an index of several levels. */
function isRowNames({ columns, fileColumn }: Table, index: number): boolean {
  const firstNamed = columns
    .slice(0, fileColumn)
    .findIndex(({ name, named }) => named && !INDEX_NAME.test(name));
  return index < firstNamed || /^(Unnamed: 0|\.\.\.1$|__index)/.test(columns[index].name);
}

/** Whether text that reads as numbers is a measurement, such as a table converted without its types has. */
const isMeasuredText = (table: Table, index: number): boolean =>
  !isWhole(table, index) && countDistinct(table, index) > Math.min(FEW_CODES, table.rows / 2);

/** Whether most of a column's cells are numbers, whatever they stand for. */
export function holdsNumbers(table: Table, index: number): boolean {
  const { missing, texts } = table.columns[index];
  return missing < table.rows && 2 * texts <= table.rows - missing;
}

export function kindOf(table: Table, index: number): ColumnKind {
  const { missing, stray, declared, vector, named } = table.columns[index];
  if (missing === table.rows) return 'empty';
  if ((vector && named) || declared === 'measurement') return 'number';
  if (declared === 'duration') return declared;
  if (!holdsNumbers(table, index)) return isDate(stray?.text ?? '') ? 'date' : 'text';
  if (declared && !(declared === 'text' && isMeasuredText(table, index))) return declared;
  return isRowNames(table, index) ? 'row number' : (meaningOf(table, index) ?? 'number');
}

function requireOneUnit(table: Table, index: number): void {
  const { name, units = [] } = table.columns[index];
  const [first, second] = [...units].map(
    ([, example]) => `${show(example.text)} (${table.unit} ${example.line})`,
  );
  if (second)
    badFile(
      `Column ${show(name)} mixes units: ${first} and ${second}. Convert it to one unit, or leave it out with --ignore.`,
    );
}

/** Says which of these columns were read as numbers though they were not written as plain ones. */
export function notesOfConversion({ columns, rows }: Table, used: number[]): Note[] {
  const signed = used.flatMap((index) => {
    const { name, units = [], missing } = columns[index];
    return [...units].map(([unit, { cells }]) => {
      const bare = rows - missing - cells;
      return {
        unit,
        place: `${show(name)} (${unit}${bare > 0 ? `, but ${counted(bare, 'cell')} without it` : ''})`,
      };
    });
  });
  const percent = signed.some(({ unit }) => unit === '%') ? ' 10% is read as 10.' : '';
  const texts = used
    .filter((index) => columns[index].declared === 'text')
    .map((index) => show(columns[index].name));
  return [
    signed.length > 0 &&
      note(
        'columns-converted',
        `Read ${counted(signed.length, 'column')} as numbers, without the signs: ${listOf(
          signed.map(({ place }) => place),
          20,
        )}.${percent}`,
      ),
    texts.length > 0 &&
      note(
        'columns-converted',
        `Read ${counted(texts.length, 'column')} as numbers, though stored as text: ${listOf(texts, 20)}.`,
      ),
  ].filter((one) => one !== false);
}

/** Throws unless every cell of a column is a finite number or is missing. */
export function requireNumbers(table: Table, index: number): void {
  const { name, stray, texts, missing } = table.columns[index];
  if (missing === table.rows)
    badFile(`Column ${show(name)} is empty. ${[...textsOf(table.notes), 'Choose another.'].join(' ')}`);
  requireOneUnit(table, index);
  if (!stray) return;
  const where = `${table.unit === 'line' ? 'Line' : 'Row'} ${stray.line}${stray.file ? ` of ${show(stray.file)}` : ''}, column ${index + 1} (${show(name)})`;
  if (!holdsNumbers(table, index) && !isNumeric(stray.text))
    badFile(
      `${where} holds ${show(stray.text)}: this column is text, but numbers are needed. Choose another.`,
    );
  const marks =
    isNumeric(stray.text) && /[.,]/.test(stray.text)
      ? ` Numbers were read with a decimal ${table.style.decimal === '.' ? 'point' : 'comma'}; --decimal sets that.`
      : '';
  const others = texts > 1 ? ` The column has ${counted(texts, 'such cell')}.` : '';
  badFile(
    `${where} holds ${show(stray.text)}, which is not a finite number.${others} Correct it, empty the cell, name it with --na if it means a missing cell, or leave the column out with --ignore.${marks}`,
  );
}

/** Throws unless a column holds numbers, or at most two words. */
export function requireResponse(table: Table, index: number): void {
  const { name, codes, texts, missing } = table.columns[index];
  if (!isWords(table, index)) return requireNumbers(table, index);
  if (codes.kinds > 2 || texts + missing < table.rows)
    badFile(
      `Column ${show(name)} is text of more than two kinds, but a response must be numbers, or two words such as yes and no. Choose another, correct its spellings, or name those that mean a missing cell with --na.`,
    );
}

/** Throws if a column has too many kinds of text to be a category. */
export function requireLevels(table: Table, index: number): void {
  const { name, codes } = table.columns[index];
  if (!codes.overflowed) return;
  throw new CwtfaError(
    'limit-exceeded',
    `Column ${show(name)} has over ${LIMITS.levels} levels, the limit for a categorical column. ${TOO_MANY_LEVELS}`,
  );
}

/** A column of words. Numbers in the other decimal style are none. */
export const isWords = (table: Table, index: number): boolean =>
  !holdsNumbers(table, index) &&
  kindOf(table, index) === 'text' &&
  !isNumeric(table.columns[index].stray?.text ?? '');

/** A column of words, or of numbers that the file declares to be labels. */
export const isLabels = (table: Table, index: number): boolean =>
  holdsNumbers(table, index) ? ['text', 'category'].includes(kindOf(table, index)) : isWords(table, index);

/** Whether a column looks like a category: its words are few, and each occurs five times on average. */
export function hasFewLevels(table: Table, index: number): boolean {
  const { codes } = table.columns[index];
  if (codes.overflowed || !isLabels(table, index)) return false;
  const levels = holdsNumbers(table, index) ? countDistinct(table, index) : codes.kinds;
  return levels > 1 && levels <= Math.min(LIMITS.levels / 2, table.rows / 5);
}

/** Says which of the unused columns look like categories. */
export function suggestCategories(table: Table, unused: number[]): Note[] {
  const names = unused
    .filter((index) => hasFewLevels(table, index))
    .map((index) => table.columns[index].name)
    .filter((name) => !namesBatch(name));
  return names.length > 0
    ? [
        note(
          'column-role',
          `To cluster on text columns too, name them: --categorical ${JSON.stringify(names.slice(0, 10).join())}.`,
          { categorical: names.slice(0, 10) },
        ),
      ]
    : [];
}

/** The numeric ones among `unused`, with a notice for each kind of the rest. */
export function chooseCovariates(table: Table, unused: number[], notes: Note[]): number[] {
  // No one expects a matrix's row names to be clustered on.
  const hasMatrix = table.columns.some(({ vector }) => vector?.isMain);
  const candidates = unused.filter((index) => !hasMatrix || table.columns[index].declared !== 'index');
  const kinds = candidates.map((index) => kindOf(table, index));
  for (const kind of LEFT_OUT) {
    const columns = candidates
      .filter((_, at) => kinds[at] === kind)
      .map((index) => ({ ...table.columns[index], index }));
    // Numbers in the other decimal style must not pass for text.
    for (const { stray, index } of kind === 'text' ? columns : [])
      if (isNumeric(stray?.text ?? '') && /[.,]/.test(stray?.text ?? '')) requireNumbers(table, index);
    const names = columns
      .filter(({ named }) => named || kind !== 'empty')
      .map(({ name, named, index }) => (named ? show(name) : `column ${index + 1}`));
    if (names.length > 0)
      notes.push(
        note(
          'columns-left-out',
          `Left out ${counted(names.length, `${kind} column`)}: ${listOf(names, 20)}.`,
        ),
      );
  }
  const guessed = candidates.filter(
    (index, at) => kinds[at] !== 'number' && holdsNumbers(table, index) && table.columns[index].named,
  );
  if (guessed.length > 0)
    notes.push(
      note(
        'column-role',
        `If ${listOf(
          guessed.map((index) => show(table.columns[index].name)),
          5,
        )} should be clustered on, name ${guessed.length > 1 ? 'them' : 'it'} among the --covariates.`,
      ),
    );
  return besideVectors(
    table,
    candidates.filter((_, at) => kinds[at] === 'number'),
    notes,
  );
}

/** A vector stands for its row, so the longest is clustered on alone, unless the table has more plain columns than that. */
export function besideVectors({ columns }: Table, numeric: number[], notes: Note[]): number[] {
  const vectors = [...new Set(numeric.flatMap((index) => columns[index].vector ?? []))];
  const plain = numeric.filter((index) => !columns[index].vector);
  const longest = vectors.sort((a, b) => b.names.length - a.names.length).at(0);
  const chosen = longest && (longest.isMain || longest.names.length >= plain.length) ? longest : undefined;
  const others = [
    ...vectors.filter((vector) => vector !== chosen),
    ...(chosen ? plain.map((index) => columns[index]) : []),
  ];
  if (others.length > 0)
    notes.push(
      note(
        'columns-left-out',
        `${chosen ? `Clustered on the ${counted(chosen.names.length, 'number')} of ${chosen.name ? show(chosen.name) : 'the matrix'}, and left` : 'Left'} out ${chosen ? '' : 'the vectors in '}${listOf(
          others.map(({ name }) => show(name)),
          20,
        )}. --covariates chooses other columns, and takes a vector by its name.`,
      ),
    );
  return numeric.filter((index) => columns[index].vector === chosen);
}

/** The first of these columns that names the rows, and does more than count them. */
export function rowNamesIn(table: Table, unused: number[]): ((row: number) => string) | undefined {
  const index = unused.find(
    (at) =>
      table.columns[at].rowNames &&
      !['number', 'empty'].includes(kindOf(table, at)) &&
      !countsRows(table, at),
  );
  if (index === undefined) return undefined;
  return (row) => table.columns[index].rowNames?.[row] ?? table.level(row, index) ?? '';
}

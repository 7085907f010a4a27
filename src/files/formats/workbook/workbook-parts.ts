/** What a workbook's XML says beside the cells' values: each sheet's extent, what is hidden, and formulas never computed. */
import { strFromU8, strToU8, zipSync } from 'fflate';
import { Parser } from 'saxen';
import { LIMITS, checkLimit } from '../../../limits.js';
import { badFile } from '../../source.js';
import { gather, inMemory } from '../reader.js';
import { membersOf } from '../zip.js';

export interface SheetFacts {
  /** The last row and the last column that hold a value, and the last row that the sheet mentions at all. */
  filledRows: number;
  filledColumns: number;
  lastRow: number;
  /** The rows that hold a number or a date. */
  readonly numericRows: Set<number>;
  /** Numbered from 1, as on the screen. */
  readonly hiddenRows: Set<number>;
  /** The first and last of each run, from 1. */
  readonly hiddenColumns: [number, number][];
  /** For each column, from 1, its formulas that have no stored value. */
  readonly uncomputed: Map<number, number>;
}

export interface SheetEntry {
  readonly name: string;
  readonly hidden: boolean;
  /** Undefined for a chart sheet. */
  readonly facts: SheetFacts | undefined;
}

type Attributes = Partial<Record<string, string>>;

const isOn = (value: string | undefined): boolean => value === '1' || value === 'true';
const withoutPrefix = (name: string): string => name.slice(name.indexOf(':') + 1);
const columnNumber = (address: string): number =>
  Array.from(address.replace(/\d+$/, '')).reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0);
const columnLetters = (column: number): string =>
  column > 0
    ? columnLetters(Math.floor((column - 1) / 26)) + String.fromCharCode(65 + ((column - 1) % 26))
    : '';

/** The attributes of each element of this name. */
function elementsIn(xml: string, wanted: string): Attributes[] {
  const found: Attributes[] = [];
  new Parser()
    .on('openTag', (name, attributes, decode) => {
      if (withoutPrefix(name) !== wanted) return;
      const entries = Object.entries(attributes()).map(([key, value]) => [withoutPrefix(key), decode(value)]);
      found.push(Object.fromEntries(entries) as Attributes);
    })
    .parse(xml);
  return found;
}

/** A row or cell may leave out its address, and then follows the one before. The reader of the values needs them all. */
function withAddresses(xml: string): string {
  if (!/<(?:\w+:)?(?:row|c)(?=[\s/>])(?![^<>]*\sr\s*=)/.test(xml)) return xml;
  let [row, column] = [0, 0];
  return xml.replace(/(<(?:\w+:)?(row|c))(?=[\s/>])([^<>]*)/g, (tag, start: string, name, rest: string) => {
    const given = /\sr\s*=\s*["'](\w+)/.exec(rest)?.[1];
    if (name === 'row') [row, column] = [given ? Number(given) : row + 1, 0];
    else column = given ? columnNumber(given) : column + 1;
    return given ? tag : `${start} r="${columnLetters(column)}${row}"${rest}`;
  });
}

/** Some writers store no value for a formula. Others store 0, and ask for the workbook to be computed when it is opened. */
function inspectSheet(xml: string, awaitsComputing: boolean): SheetFacts {
  const facts: SheetFacts = {
    filledRows: 0,
    filledColumns: 0,
    lastRow: 0,
    numericRows: new Set(),
    hiddenRows: new Set(),
    hiddenColumns: [],
    uncomputed: new Map(),
  };
  let cell = { address: '', type: 'n', isFormula: false, value: '' };
  let element = '';
  function open(name: string, attributes: () => Attributes): void {
    element = withoutPrefix(name);
    if (element === 'f') cell.isFormula = true;
    if (!['c', 'row', 'col'].includes(element)) return;
    const { r = '', t = 'n', hidden, min, max } = attributes();
    if (element === 'c') cell = { address: r, type: t, isFormula: false, value: '' };
    else if (element === 'row') facts.lastRow = Math.max(facts.lastRow, Number(r));
    if (element === 'row' && isOn(hidden)) facts.hiddenRows.add(Number(r));
    if (element === 'col' && isOn(hidden)) facts.hiddenColumns.push([Number(min), Number(max)]);
  }
  function close(name: string): void {
    element = '';
    if (withoutPrefix(name) !== 'c') return;
    const { address, type, isFormula, value } = cell;
    const [row, column] = [Number(address.replace(/^\D+/, '')), columnNumber(address)];
    // A formula may well give an empty text.
    if (isFormula && (value === '' ? type !== 'str' : awaitsComputing && value === '0'))
      facts.uncomputed.set(column, (facts.uncomputed.get(column) ?? 0) + 1);
    if (value === '') return;
    facts.filledRows = Math.max(facts.filledRows, row);
    facts.filledColumns = Math.max(facts.filledColumns, column);
    if (type === 'n') facts.numericRows.add(row);
  }
  new Parser()
    .on('openTag', open)
    .on('closeTag', close)
    .on('text', (text) => (cell.value += element === 'v' || element === 't' ? text : ''))
    .parse(xml);
  return facts;
}

async function unpack(bytes: Uint8Array<ArrayBuffer>): Promise<Record<string, Uint8Array>> {
  const members = await membersOf(inMemory(bytes));
  checkLimit(
    'Unpacked bytes in the workbook',
    members.reduce((sum, { size }) => sum + size, 0),
    LIMITS.workbookBytes,
    'Save the sheet as CSV, which is streamed.',
  );
  const parts: Record<string, Uint8Array> = {};
  for (const member of members)
    if (/\.(xml|rels)$/i.test(member.name)) parts[member.name] = await gather(member.open());
  return parts;
}

/** The workbook's sheets in their order, and the same workbook with an address on every cell. */
export async function inspectWorkbook(bytes: Uint8Array<ArrayBuffer>): Promise<{
  sheets: SheetEntry[];
  addressed: Uint8Array<ArrayBuffer>;
}> {
  const parts = await unpack(bytes);
  const isWorksheet = (path: string): boolean => /worksheets\/[^/]+\.xml$/i.test(path) && path in parts;
  if (!Object.keys(parts).some(isWorksheet))
    badFile(
      'The file is a zip archive, but not an .xlsx workbook. Unpack it, or save the table as .xlsx or CSV.',
    );
  const workbook = strFromU8(parts['xl/workbook.xml']);
  const relations = elementsIn(strFromU8(parts['xl/_rels/workbook.xml.rels']), 'Relationship');
  const awaitsComputing = elementsIn(workbook, 'calcPr').some(({ fullCalcOnLoad }) => isOn(fullCalcOnLoad));
  const rewritten: typeof parts = {};
  const sheets = elementsIn(workbook, 'sheet').map(({ name = '', state = 'visible', id }): SheetEntry => {
    const target = relations.find(({ Id }) => Id === id)?.Target ?? '';
    const path = target.startsWith('/') ? target.slice(1) : `xl/${target}`;
    const hidden = state !== 'visible';
    if (!isWorksheet(path)) return { name, hidden, facts: undefined };
    const stored = strFromU8(parts[path]);
    const xml = withAddresses(stored);
    if (xml !== stored) rewritten[path] = strToU8(xml);
    return { name, hidden, facts: inspectSheet(xml, awaitsComputing) };
  });
  const isWhole = Object.keys(rewritten).length === 0;
  return { sheets, addressed: isWhole ? bytes : zipSync({ ...parts, ...rewritten }, { level: 0 }) };
}

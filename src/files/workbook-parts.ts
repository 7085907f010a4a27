/** What a workbook's XML says beside the cells' values: its size, what is hidden, and formulas never computed. */
import { strFromU8, unzipSync } from 'fflate';
import { LIMITS, checkLimit } from '../limits.js';
import { badFile } from './source.js';

export interface SheetFacts {
  /** Numbered from 1, as on the screen. */
  readonly hiddenRows: Set<number>;
  /** The first and last of each run, from 1. */
  readonly hiddenColumns: [number, number][];
  /** For each column, from 1, its formulas that have no stored value. */
  readonly uncomputed: Map<number, number>;
}

const attribute = (tag: string, name: string): string | undefined =>
  new RegExp(`\\s(?:\\w+:)?${name}=["']([^"']*)["']`).exec(tag)?.[1];
const isOn = (tag: string, name: string): boolean => ['1', 'true'].includes(attribute(tag, name) ?? '');
const tags = (xml: string, name: string): string[] =>
  xml.match(new RegExp(`<(?:\\w+:)?${name}\\s[^<]*`, 'g')) ?? [];
const columnNumber = (letters: string): number =>
  Array.from(letters).reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0);

/** The reader makes a full grid out to the furthest cell, however few are filled. */
function checkSpan(xml: string): void {
  let [rows, columns] = [0, 0];
  for (const [, letters, digits] of xml.matchAll(
    /<(?:\w+:)?(?:c|row)\s(?:[^<>]{0,200}?\s)?r="([A-Z]*)(\d+)"/g,
  )) {
    rows = Math.max(rows, Number(digits));
    columns = Math.max(columns, columnNumber(letters));
  }
  checkLimit(
    'Cells spanned by a sheet',
    rows * columns,
    LIMITS.sheetCells,
    'Delete stray cells far from the table, or save it as CSV.',
  );
}

const FORMULA_CELL =
  /(<(?:\w+:)?c\s[^<>]*>)\s*<(?:\w+:)?f(?:\s[^<>]*)?(?:\/>|>[^<]*<\/(?:\w+:)?f>)\s*(?:<(?:\w+:)?v(?:\s[^<>/]*)?>([^<]*))?/g;

/** Some writers store no value for a formula. Others store 0, and ask for the workbook to be computed when it is opened. */
function uncomputedFormulas(xml: string, awaitsComputing: boolean): Map<number, number> {
  const counts = new Map<number, number>();
  for (const match of xml.matchAll(FORMULA_CELL)) {
    const [cell, value] = [match[1], match.at(2) ?? ''];
    // A formula may well give an empty text.
    const isMissing = value === '' ? attribute(cell, 't') !== 'str' : awaitsComputing && value === '0';
    const column = columnNumber(/^[A-Z]*/.exec(attribute(cell, 'r') ?? '')?.[0] ?? '');
    if (isMissing) counts.set(column, (counts.get(column) ?? 0) + 1);
  }
  return counts;
}

function unpack(bytes: Uint8Array): Map<string, string> {
  let unpacked = 0;
  const parts = unzipSync(bytes, {
    filter({ name, originalSize }) {
      checkLimit(
        'Unpacked bytes in the workbook',
        (unpacked += originalSize),
        LIMITS.workbookBytes,
        'Save the sheet as CSV, which is streamed.',
      );
      return /(worksheets\/[^/]+\.xml|workbook\.xml(\.rels)?)$/i.test(name);
    },
  });
  return new Map(Object.entries(parts).map(([path, xml]) => [path, strFromU8(xml, true)]));
}

/** Checks the workbook's size, and returns what describes the sheet at each position, chart sheets included. */
export function inspectWorkbook(bytes: Uint8Array): {
  hidden: boolean[];
  factsOf: (sheet: number) => SheetFacts;
} {
  const parts = unpack(bytes);
  const worksheets = [...parts].filter(([path]) => /worksheets\//i.test(path));
  if (worksheets.length === 0)
    badFile(
      'The file is a zip archive, but not an .xlsx workbook. Unpack it, or save the table as .xlsx or CSV.',
    );
  for (const [, xml] of worksheets) checkSpan(xml);
  const workbook = parts.get('xl/workbook.xml') ?? '';
  const sheets = tags(workbook, 'sheet');
  const hidden = sheets.map((tag) => (attribute(tag, 'state') ?? 'visible') !== 'visible');
  const relations = tags(parts.get('xl/_rels/workbook.xml.rels') ?? '', 'Relationship');
  const awaitsComputing = tags(workbook, 'calcPr').some((tag) => isOn(tag, 'fullCalcOnLoad'));
  function factsOf(sheet: number): SheetFacts {
    const relation = relations.find((tag) => attribute(tag, 'Id') === attribute(sheets[sheet], 'id'));
    const target = attribute(relation ?? '', 'Target') ?? '';
    const xml = parts.get(target.startsWith('/') ? target.slice(1) : `xl/${target}`) ?? '';
    const hiddenOnes = (name: string): string[] => tags(xml, name).filter((tag) => isOn(tag, 'hidden'));
    return {
      hiddenRows: new Set(hiddenOnes('row').map((tag) => Number(attribute(tag, 'r')))),
      hiddenColumns: hiddenOnes('col').map((tag) => [
        Number(attribute(tag, 'min')),
        Number(attribute(tag, 'max')),
      ]),
      uncomputed: uncomputedFormulas(xml, awaitsComputing),
    };
  }
  return { hidden, factsOf };
}

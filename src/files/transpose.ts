/** Tables whose columns are the observations, as those of genes by cells are. */
import { counted, listOf, show } from '../errors.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { range } from '../model/numerics/dense.js';
import { holdsNumbers, kindOf, requireNumbers } from './columns.js';
import { matrixTable, unnamed } from './formats/matrix.js';
import type { Table, TableRequest } from './table.js';

/** So many of the new table's values are gathered in one reading of the old one. */
const STRIPE_VALUES = 2 ** 22;

const FEATURES =
  /(^|[^a-z])(genes?|features?|probes?|transcripts?|proteins?|symbol|ensembl|otu|asv|taxon|metabolites?)(_?(id|name|symbol))?$|^id_ref$/i;
const FEATURE_IDS = /^(ENS[A-Z]*[GT]\d{6}|\d+(_[a-z])?_at$|ILMN_\d|(OTU|ASV)_?\d|gene[-_ ]?\d)/i;
const OBSERVATIONS = /[ACGT]{12}|^(cell|sample|spot|GSM|SRR|ERR|TCGA)[-_. ]?\d/i;
/** A few columns may be anything. */
const LEAST_COLUMNS = 10;

export function notesOnOrientation({ columns }: Table): Note[] {
  const [{ name, first }] = columns;
  const isMostly = (names: (string | undefined)[], pattern: RegExp): boolean =>
    2 * names.filter((one) => pattern.test(one ?? '')).length > names.length;
  const rowsAreFeatures = columns[0].texts > 0 && (FEATURES.test(name) || isMostly(first, FEATURE_IDS));
  if (
    columns.length < LEAST_COLUMNS ||
    !(
      rowsAreFeatures ||
      isMostly(
        columns.map((column) => column.name),
        OBSERVATIONS,
      )
    )
  )
    return [];
  return [
    note(
      'transposed',
      'The rows look like genes or other features, and the columns like cells or samples. The rows are clustered; to cluster the columns, use --transpose.',
      { transpose: true },
    ),
  ];
}

/** The first column's text must have been kept: it names the new columns, unless it is a measurement. */
export async function transposeTable(old: Table, request: TableRequest): Promise<Table> {
  const hasNames = kindOf(old, 0) !== 'number';
  const rest = range(old.width).slice(Number(hasNames));
  const kept = rest.filter(
    (j) =>
      holdsNumbers(old, j) && (old.columns[j].vector ?? !old.columns.some(({ vector }) => vector?.isMain)),
  );
  for (const j of kept) requireNumbers(old, j);
  const isKept = new Set(kept);
  const others = rest.filter((j) => !isKept.has(j)).map((j) => show(old.columns[j].name));
  const notes = [...old.notes];
  if (others.length > 0)
    notes.push(
      note(
        'columns-left-out',
        `Left out ${counted(others.length, 'column')} before transposing: ${listOf(others)}.`,
      ),
    );
  const names = unnamed(old.rows).map((_, row) => (hasNames ? (old.columns[0].written?.[row] ?? '') : ''));
  const isNamed = kept.some((j) => old.columns[j].named);
  const annotations = isNamed
    ? [{ name: 'index', declared: 'index' as const, at: (row: number) => old.columns[kept[row]].name }]
    : [];
  const step = Math.ceil(STRIPE_VALUES / Math.max(1, old.rows));
  return matrixTable(
    { name: '', names, annotations, notes },
    { ...request, na: undefined, remembered: undefined, sparse: old.sparse },
    (table, first, end) => {
      const stripe = new Float64Array(Math.min(step, kept.length) * old.rows);
      for (let done = 0; done < kept.length; done += step) {
        const columns = kept.slice(done, done + step);
        for (let row = 0; row < old.rows; row++) {
          const at = old.locate(row);
          for (let k = 0; k < columns.length; k++) stripe[k * old.rows + row] = old.block[at + columns[k]];
        }
        for (let k = 0; k < columns.length; k++, end())
          table.setNumbers(first, old.rows, stripe, k * old.rows);
        request.check?.();
      }
    },
  );
}

/** The page's worker: it reads, fits and predicts, so that the page stays responsive. */
import { fitDataset } from '../api/fit.js';
import type { Analysis } from '../api/fit.js';
import { fitSettings, predictSettings, testSettings } from '../options/settings.js';
import { compactRows } from '../results/rows/row-sinks.js';
import { testDataset } from '../api/test-groups.js';
import type { FitOptions } from '../options/types.js';
import { CwtfaError, listOf, messageOf } from '../errors.js';
import { besideVectors, holdsNumbers, isLabels, kindOf } from '../files/columns.js';
import { copiedColumns, imputeTable } from '../files/impute.js';
import { checkReadOptions } from '../files/options.js';
import type { ReadOptions } from '../files/options.js';
import { countPopulations, hasMerges, populationsOfTable, recut } from '../results/populations.js';
import { predictParts } from '../files/predict.js';
import { readTable } from '../files/read.js';
import { selectForModel } from '../files/selection/model-selection.js';
import { selectForFit } from '../files/selection/fit-selection.js';
import { textColumns } from '../files/selection/selection.js';
import { PREVIEW_ROWS } from '../files/table.js';
import type { Table } from '../files/table.js';
import { LIMITS, checkLimit } from '../limits.js';
import type { SavedModel } from '../model/saved/format.js';
import { parseModel } from '../model/saved/parse.js';
import { range } from '../numerics/dense.js';
import { chunksOf } from '../platform/browser.js';
import { commandFor } from '../report/output/command.js';
import type { ReportContent } from '../report/content.js';
import { candidatesCsv, parametersCsv, rowsCsv, tableCsv, toJson } from '../report/output/exports.js';
import { findingsOf } from '../report/findings.js';
import { fittedFile } from '../report/fitted.js';
import type { Answer, Call, Download, Service } from './protocol.js';
import { noted } from '../notes.js';
import type { Note } from '../notes.js';

/** Only workers have it. */
declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

const asParquet = async (...rows: Parameters<typeof rowsCsv>): Promise<Iterable<BlobPart>> =>
  (await import('../report/output/rows-parquet.js')).rowsParquet(...rows);

const answer = (message: Answer): void => postMessage(message);

let controller = new AbortController();
let latest: { fit: Analysis; present: (fit: Analysis) => Promise<ReportContent> } | undefined;
let downloads: Partial<Record<Download, (notes: Note[]) => Iterable<string> | Promise<Iterable<BlobPart>>>> =
  {};

function read(
  files: File[],
  reading: ReadOptions,
  keepText = (names: string[]): number[] => textColumns(reading, names),
): Promise<Table> {
  checkReadOptions(reading);
  const { signal } = (controller = new AbortController());
  const sources = files.map((file) => ({
    name: file.webkitRelativePath || file.name,
    size: file.size,
    chunks: () => chunksOf(file.stream()),
    slice: (start: number, end: number) => file.slice(start, end).arrayBuffer(),
    readAt: (target: Uint8Array, position: number) =>
      target.set(
        new Uint8Array(
          new FileReaderSync().readAsArrayBuffer(file.slice(position, position + target.length)),
        ),
      ),
  }));
  const check = (): void => {
    if (signal.aborted) throw new CwtfaError('aborted', 'The reading was stopped.');
  };
  return readTable(sources, reading, {
    keepText,
    spill: false,
    check,
  });
}

/** For the latest reading's task, which Cancel ends with what it has. */
const controls = (): Pick<FitOptions, 'signal' | 'onAbort' | 'onProgress'> => ({
  signal: controller.signal,
  onAbort: 'partial',
  onProgress: (progress) => answer({ progress }),
});

/** The file is read again, for the text of the columns that the model does not use. */
const imputer =
  (files: File[], reading: ReadOptions, model: SavedModel) =>
  async (notes: Note[]): Promise<string[]> => {
    const table = await read(files, reading, (header) => copiedColumns(model, header));
    const imputed = await imputeTable(model, table, predictSettings({ signal: controller.signal }));
    notes.push(...imputed.notes);
    const names = table.columns.map(({ name }) => name);
    return [...tableCsv(names, table.rows, imputed.cell)];
  };

function usableAs(table: Table, column: number): 'number' | 'text' | undefined {
  if (isLabels(table, column)) return table.columns[column].codes.overflowed ? undefined : 'text';
  return holdsNumbers(table, column) ? 'number' : undefined;
}

const service: Service = {
  async preview(files, reading) {
    const table = await read(files, reading);
    const rows = range(Math.min(PREVIEW_ROWS, table.rows));
    const kinds = table.columns.map((_, j) => kindOf(table, j));
    const usual = new Set(
      besideVectors(
        table,
        range(table.width).filter((j) => kinds[j] === 'number'),
        [],
      ),
    );
    const first = rows.map((row) =>
      table.columns.map((column, j) => column.first[row] ?? String(table.value(row, j))),
    );
    const columns = table.columns.map(({ name, missing }, j) => ({
      name,
      missing,
      kind: kinds[j],
      isUsual: usual.has(j),
      usable: usableAs(table, j),
      cells: first.map((cells) => cells[j]),
    }));
    return { rows: table.rows, columns, notes: table.notes };
  },

  async fit(files, reading, options) {
    fitSettings(options);
    const selection = selectForFit(await read(files, reading), reading);
    const settings = fitSettings({ ...options, ...controls() });
    const fit = await fitDataset(selection.parts[0].data, settings, compactRows(false));
    // The command line has no WebGL.
    const backend = options.backend === 'webgl' ? undefined : options.backend;
    const commandWith = (changes: object): string =>
      commandFor(
        files.map(({ name }) => name),
        { ...reading, ...options, backend, ...changes },
      );
    async function present(shown: Analysis): Promise<ReportContent> {
      const { model, candidates } = shown.summary;
      downloads = {
        'model.json': () => [toJson(model)],
        'rows.csv': () => rowsCsv(selection, [shown.table], model),
        'rows.parquet': () => asParquet(selection, [shown.table], model),
        'candidates.csv': () => candidatesCsv(candidates),
        'parameters.csv': () => parametersCsv(shown.summary),
        'imputed.csv': imputer(files, reading, model),
      };
      const fitted = fittedFile(shown, selection);
      const { contentOf } = await import('../report/content.js');
      return contentOf(
        fitted,
        findingsOf(
          fitted,
          listOf(
            files.map(({ name }) => name),
            2,
          ),
          commandWith,
        ),
      );
    }
    latest = { fit, present };
    return present(fit);
  },

  async test(files, reading, options) {
    testSettings(options);
    const { parts, notes } = selectForFit(await read(files, reading), reading);
    const result = await testDataset(parts[0].data, testSettings({ ...options, ...controls() }));
    return { ...result, ...noted(notes, result.notes) };
  },

  async show(candidate) {
    if (!latest) throw new Error('There is no fit to show.');
    return latest.present(await latest.fit.view(candidate));
  },

  async predict(files, reading, modelFile, options) {
    checkLimit(
      'Bytes in the model file',
      modelFile.size,
      LIMITS.modelFileBytes,
      'This is probably not a model.',
    );
    const model = recut(parseModel(await modelFile.text()), predictSettings(options).populations);
    const selection = selectForModel(await read(files, reading), model, reading);
    const { tables, notes } = await predictParts(
      model,
      selection,
      predictSettings({ ...options, signal: controller.signal }),
    );
    const csv = (): Iterable<string> => rowsCsv(selection, tables, model);
    downloads = {
      'rows.csv': csv,
      'rows.parquet': () => asParquet(selection, tables, model),
      'imputed.csv': imputer(files, reading, model),
    };
    const sizes = range(countPopulations(model)).fill(0);
    for (const table of tables)
      for (const population of populationsOfTable(model, table)) sizes[population]++;
    const [head] = csv();
    return {
      sizes,
      unit: hasMerges({ model }) ? 'Population' : 'Group',
      head,
      notes: [...selection.notes, ...notes],
    };
  },

  async download(name) {
    const notes: Note[] = [];
    return { content: new Blob([...((await downloads[name]?.(notes)) ?? [])]), notes };
  },

  async check(card) {
    const { checkBackends, describeChecks } = await import('../backends/diagnosis.js');
    return describeChecks(
      (await checkBackends(card)).filter(({ backend }) => backend !== 'tensorflow'),
      navigator.userAgent,
    );
  },

  cancel: () => Promise.resolve(controller.abort()),
};

onmessage = async ({ data: { id, method, values } }: MessageEvent<Call>) => {
  try {
    answer({ id, value: await (service[method] as (...given: unknown[]) => Promise<unknown>)(...values) });
  } catch (error) {
    answer({ id, error: messageOf(error), code: error instanceof CwtfaError ? error.code : 'fault' });
  }
};

/** The page's worker: it reads, fits and predicts, so that the page stays responsive. */
import { fitDataset } from '../api/fit.js';
import type { Analysis } from '../api/fit-scaled.js';
import { fitSettings, predictSettings, refineSettings, testSettings } from '../options/settings.js';
import { compactRows } from '../results/rows/row-sinks.js';
import { testDataset } from '../api/test-groups.js';
import type { FitOptions } from '../options/types.js';
import { CwtfaError, messageOf, show } from '../errors.js';
import { Monitor } from '../run/monitor.js';
import { besideVectors, holdsNumbers, isLabels, kindOf } from '../files/columns.js';
import { copiedColumns, imputeTable } from '../files/impute.js';
import { checkReadOptions } from '../files/options.js';
import type { ReadOptions } from '../files/options.js';
import { findPopulation } from '../api/refine.js';
import { recut } from '../model/populations.js';
import { predictParts } from '../files/predict.js';
import { refineFile } from '../files/refine.js';
import type { Selection } from '../files/selection/selection.js';
import { parametersCsv } from '../report/output/parameters.js';
import { markersCsv, sharesCsv } from '../report/output/populations.js';
import { tableCsv, toJson } from '../report/output/text-files.js';
import { contentUnder } from '../report/populations/recut.js';
import { populationsAt } from '../report/rows/labels.js';
import { markersOf } from '../results/markers.js';
import { readForModel } from '../files/read-for-model.js';
import { badFile } from '../files/source.js';
import { selectForModel } from '../files/selection/model-selection.js';
import { selectForFit } from '../files/selection/fit-selection.js';
import { knownClassIn, textColumns } from '../files/selection/selection.js';
import { PREVIEW_ROWS } from '../files/table.js';
import type { Table } from '../files/table.js';
import { LIMITS, checkLimit } from '../limits.js';
import type { SavedModel } from '../model/saved/format.js';
import { parseModel } from '../model/saved/parse.js';
import { range } from '../model/numerics/dense.js';
import { chunksOf } from '../run/platform/browser.js';
import { commandFor } from '../options/flags-text.js';
import type { ReportContent } from '../report/content.js';
import { candidatesCsv, coefficientsCsv, rowsCsv } from '../report/output/exports.js';
import { findingsOf } from '../report/findings.js';
import { fittedFile } from '../report/fitted.js';
import { nameOfFiles, pathOf } from './files.js';
import type { Answer, Call, Download, Kept, Origin, Service } from './protocol.js';
import { noted } from '../notes.js';
import type { Note } from '../notes.js';

/** Only workers have it. */
declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

const asParquet = async (...rows: Parameters<typeof rowsCsv>): Promise<Iterable<BlobPart>> =>
  (await import('../report/output/rows-parquet.js')).rowsParquet(...rows);

const answer = (message: Answer): void => postMessage(message);

let controller = new AbortController();

type Downloads = Partial<Record<Download, (notes: Note[]) => Iterable<string> | Promise<Iterable<BlobPart>>>>;

/** What lies behind each result that the page has. */
const kept = new Map<
  number,
  {
    downloads: (edited?: SavedModel) => Downloads;
    show?: (candidate: number) => Promise<Kept<ReportContent>>;
  }
>();
let results = 0;

/** A browser reads a file only as it was when it was chosen, and calls anything else a network error. */
async function requireReadable(file: File): Promise<void> {
  await file
    .slice(0, 1)
    .arrayBuffer()
    .catch(() =>
      badFile(
        `${show(file.name)} cannot be read. If it was saved again or moved since it was chosen, choose it again.`,
      ),
    );
}

async function modelIn(file: File): Promise<SavedModel> {
  checkLimit('Bytes in the model file', file.size, LIMITS.modelFileBytes, 'This is probably not a model.');
  await requireReadable(file);
  return parseModel(await file.text());
}

/** For a `model`, the files are read as its own was. */
async function read(
  files: File[],
  reading: ReadOptions,
  model?: SavedModel,
  keepText = (names: string[]): number[] => textColumns(reading, names),
): Promise<Table> {
  checkReadOptions(reading);
  const { signal } = (controller = new AbortController());
  await Promise.all(files.map(requireReadable));
  const sources = files.map((file) => ({
    name: pathOf(file),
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
  return readForModel(model, sources, reading, { keepText, spill: false, check });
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
    const table = await read(files, reading, model, (header) => copiedColumns(model, header));
    const imputed = await imputeTable(model, table, predictSettings({ signal: controller.signal }));
    notes.push(...imputed.notes);
    const names = table.columns.map(({ name }) => name);
    return [...tableCsv(names, table.rows, imputed.cell)];
  };

function usableAs(table: Table, column: number): 'number' | 'text' | undefined {
  if (isLabels(table, column)) return table.columns[column].codes.overflowed ? undefined : 'text';
  return holdsNumbers(table, column) ? 'number' : undefined;
}

/** The command line has no WebGL. */
const commandOf = (files: File[], options: ReadOptions & FitOptions): string =>
  commandFor(
    files.map(({ name }) => name),
    { ...options, backend: options.backend === 'webgl' ? undefined : options.backend },
  );

/** Keeps a fit for its downloads, and gives its report. `tables` has the results of each part of the selection. */
async function present(
  fit: Analysis,
  selection: Selection,
  origin: Origin,
  commandWith?: (changes: object) => string,
  tables = [fit.table],
): Promise<Kept<ReportContent>> {
  const { files, reading } = origin;
  const { summary } = fit;
  const fitted = fittedFile(fit, selection);
  const { contentOf } = await import('../report/content.js');
  const value = await contentOf(fitted, findingsOf(fitted, nameOfFiles(files), commandWith));
  const downloads = (model = summary.model): Downloads => ({
    'model.json': () => [toJson(model)],
    'rows.csv': () => rowsCsv(selection, tables, model),
    'rows.parquet': () => asParquet(selection, tables, model),
    'candidates.csv': () => candidatesCsv(summary.candidates),
    'coefficients.csv': () => coefficientsCsv(summary),
    'parameters.csv': () => parametersCsv(summary),
    'markers.csv': () =>
      markersCsv(
        model,
        value.sample ? markersOf({ ...summary, model }, fitted.data, populationsAt(value.labels, model)) : [],
      ),
    'shares.csv': () =>
      sharesCsv(model, value.sample ? contentUnder(value, model).findings.summary : summary),
    'imputed.csv': imputer(files, reading, model),
  });
  const show = async (candidate: number): Promise<Kept<ReportContent>> =>
    present(await fit.view(candidate), selection, origin, commandWith);
  kept.set(++results, { downloads, show });
  return { id: results, value };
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
    const settings = { ...fitSettings({ ...options, ...controls() }), knownClass: knownClassIn(selection) };
    const fit = await fitDataset(selection.parts[0].data, settings, compactRows(false));
    return present(fit, selection, { files, reading }, (changes) =>
      commandOf(files, { ...reading, ...options, ...changes }),
    );
  },

  async refine(files, reading, model, options) {
    const selection = selectForModel(await read(files, reading, model), model, reading);
    const settings = refineSettings({ ...options, ...controls() });
    const refined = await refineFile(
      model,
      selection,
      findPopulation(model, options.population, 0),
      settings,
    );
    return present(refined.fit, selection, { files, reading }, undefined, refined.tables);
  },

  async test(files, reading, options) {
    testSettings(options);
    const { parts, notes } = selectForFit(await read(files, reading), reading);
    const result = await testDataset(parts[0].data, testSettings({ ...options, ...controls() }));
    return { ...result, ...noted(notes, result.notes) };
  },

  show: (id, candidate) =>
    kept.get(id)?.show?.(candidate) ?? Promise.reject(new Error('There is no fit to show.')),

  async checkModel(file) {
    await modelIn(file);
  },

  async predict(files, reading, modelFile, options) {
    const model = recut(await modelIn(modelFile), predictSettings(options).populations);
    const selection = selectForModel(await read(files, reading, model), model, {
      ...reading,
      weights: undefined,
    });
    const { tables, totals, across, score, notes } = await predictParts(
      model,
      selection,
      predictSettings({ ...options, signal: controller.signal }),
    );
    const csv = (): Iterable<string> => rowsCsv(selection, tables, model);
    const [head] = csv();
    kept.set(++results, {
      downloads: () => ({
        'rows.csv': csv,
        'rows.parquet': () => asParquet(selection, tables, model),
        'shares.csv': () => sharesCsv(model, across),
        'imputed.csv': imputer(files, reading, model),
      }),
    });
    return {
      id: results,
      value: { model, sizes: totals.sizes, across, head, score, notes: [...selection.notes, ...notes] },
    };
  },

  keepOnly(ids) {
    for (const id of kept.keys()) if (!ids.includes(id)) kept.delete(id);
    return Promise.resolve();
  },

  async download(id, name, edited) {
    const notes: Note[] = [];
    return { content: new Blob([...((await kept.get(id)?.downloads(edited)[name]?.(notes)) ?? [])]), notes };
  },

  async check(card) {
    const { pause } = new Monitor((controller = new AbortController()).signal);
    const { checkBackends, describeChecks } = await import('../run/backends/diagnosis.js');
    return describeChecks(
      (await checkBackends(card, pause)).filter(({ backend }) => backend !== 'tensorflow'),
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

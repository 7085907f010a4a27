/** The page's worker: it reads, fits and predicts, so that the page stays responsive. */
import { fitDataset } from '../api/fit.js';
import type { Fit } from '../api/fit.js';
import { fitSettings, predictSettings } from '../api/options.js';
import { predictParts } from '../files/predict.js';
import { compactRows } from '../api/row-sinks.js';
import { CwtfaError, messageOf } from '../errors.js';
import { holdsNumbers, isLabels, kindOf } from '../files/columns.js';
import { checkReadOptions } from '../files/options.js';
import type { ReadOptions } from '../files/options.js';
import { readTable } from '../files/read.js';
import { selectForModel } from '../files/model-selection.js';
import { selectForFit, textColumns } from '../files/selection.js';
import type { Selection } from '../files/selection.js';
import { PREVIEW_ROWS } from '../files/table.js';
import type { Table } from '../files/table.js';
import { LIMITS, checkLimit } from '../limits.js';
import { parseModel } from '../model/parse.js';
import { range } from '../numerics/dense.js';
import { chunksOf } from '../platform/browser.js';
import { commandFor } from '../report/command.js';
import { candidatesCsv, rowsCsv, toJson } from '../report/exports.js';
import { findingsOf } from '../report/findings.js';
import { scatterOf } from '../report/scatter.js';
import type { Answer, Call, Download, Service, Shown } from './protocol.js';

const answer = (message: Answer): void => postMessage(message);

let controller = new AbortController();
let latest: { fit: Fit; present: (fit: Fit) => Shown } | undefined;
let downloads: Partial<Record<Download, () => Iterable<string>>> = {};

function read(file: File, reading: ReadOptions): Promise<Table> {
  checkReadOptions(reading);
  const { signal } = (controller = new AbortController());
  const source = {
    name: file.name,
    size: file.size,
    chunks: () => chunksOf(file.stream()),
    slice: (start: number, end: number) => file.slice(start, end).arrayBuffer(),
  };
  const check = (): void => {
    if (signal.aborted) throw new CwtfaError('aborted', 'The reading was stopped.');
  };
  return readTable(source, reading, {
    keepText: (names) => textColumns(reading, names),
    spill: false,
    check,
  });
}

function presenter(
  selection: Selection,
  source: string,
  commandWith: (changes: object) => string,
): (fit: Fit) => Shown {
  return (fit) => {
    const { model, candidates } = fit.summary;
    downloads = {
      'model.json': () => [toJson(model)],
      'rows.csv': () => rowsCsv(selection, [fit.table], model),
      'candidates.csv': () => candidatesCsv(candidates),
    };
    const findings = findingsOf(fit, selection, source, commandWith);
    return { findings, scatter: scatterOf(fit, findings, selection.parts[0].data) };
  };
}

function usableAs(table: Table, column: number): 'number' | 'text' | undefined {
  if (isLabels(table, column)) return table.columns[column].codes.overflowed ? undefined : 'text';
  return holdsNumbers(table, column) ? 'number' : undefined;
}

const service: Service = {
  async preview(file, reading) {
    const table = await read(file, reading);
    const rows = range(Math.min(PREVIEW_ROWS, table.rows));
    const columns = table.columns.map(({ name, missing, first }, j) => ({
      name,
      missing,
      kind: kindOf(table, j),
      usable: usableAs(table, j),
      cells: rows.map((row) => first[row] ?? String(table.value(row, j))),
    }));
    return { rows: table.rows, columns, notices: table.notices };
  },

  async fit(file, reading, options) {
    fitSettings(options);
    const selection = selectForFit(await read(file, reading), reading);
    const settings = fitSettings({
      ...options,
      signal: controller.signal,
      onAbort: 'partial',
      onProgress: (progress) => answer({ progress }),
    });
    const fit = await fitDataset(selection.parts[0].data, settings, compactRows(false));
    // The command line has no WebGL.
    const backend = options.backend === 'webgl' ? undefined : options.backend;
    latest = {
      fit,
      present: presenter(selection, file.name, (changes) =>
        commandFor(file.name, { ...reading, ...options, backend, ...changes }),
      ),
    };
    return latest.present(fit);
  },

  async show(candidate) {
    if (!latest) throw new Error('There is no fit to show.');
    return latest.present(await latest.fit.view(candidate));
  },

  async predict(file, reading, modelFile) {
    checkLimit(
      'Bytes in the model file',
      modelFile.size,
      LIMITS.modelFileBytes,
      'This is probably not a model.',
    );
    const model = parseModel(await modelFile.text());
    const selection = selectForModel(await read(file, reading), model, reading);
    const { tables, warnings } = await predictParts(
      model,
      selection,
      predictSettings({ signal: controller.signal }),
    );
    const csv = (): Iterable<string> => rowsCsv(selection, tables, model);
    downloads = { 'rows.csv': csv };
    const sizes = model.components.map(() => 0);
    for (const { clusters } of tables) for (const cluster of clusters) sizes[cluster]++;
    const [head] = csv();
    return { sizes, head, notices: [...selection.notices, ...warnings] };
  },

  download: (name) => Promise.resolve(new Blob([...(downloads[name]?.() ?? [])])),
  cancel: () => Promise.resolve(controller.abort()),
};

onmessage = async ({ data: { id, method, values } }: MessageEvent<Call>) => {
  try {
    answer({ id, value: await (service[method] as (...given: unknown[]) => Promise<unknown>)(...values) });
  } catch (error) {
    answer({ id, error: messageOf(error), code: error instanceof CwtfaError ? error.code : 'fault' });
  }
};

/** `cwtfa fit` */
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Command } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { fitDataset } from '../api/fit.js';
import type { Analysis } from '../api/fit-scaled.js';
import { fitSettings } from '../options/settings.js';
import { compactRows } from '../results/rows/row-sinks.js';
import type { FitOptions } from '../options/types.js';
import { fileSources } from '../files/node-source.js';
import { READ_KEYS, checkReadOptions } from '../files/options.js';
import type { ReadOptions } from '../files/options.js';
import { readForModel } from '../files/read-for-model.js';
import { selectForFit } from '../files/selection/fit-selection.js';
import { textColumns } from '../files/selection/selection.js';
import type { Selection } from '../files/selection/selection.js';
import type { Table } from '../files/table.js';
import { commandFor } from '../options/flags-text.js';
import { candidatesCsv, coefficientsCsv, parametersCsv, rowsCsv, toJson } from '../report/output/exports.js';
import { findingsOf } from '../report/findings.js';
import type { Findings } from '../report/findings.js';
import { fittedFile } from '../report/fitted.js';
import { joinWords } from '../report/text.js';
import { namesFor } from '../options/table.js';
import { FILES_HELP, MODEL_KEY, addFlags, addRowsFlag, queueIn, split } from './flags.js';
import type { QueueFlag, RowsFlag } from './flags.js';
import { keepHeapSmall } from './heap.js';
import { readModel } from './model-file.js';
import { checkOutputFolder, folderForPartial, writeOutputs } from './output-folder.js';
import { interruptible, uninterrupted } from './progress.js';
import { print, warn } from './streams.js';
import { summarise } from './summary.js';
import { noted } from '../notes.js';
import { listOf } from '../errors.js';

type Flags = Omit<ReadOptions & FitOptions, 'init' | 'covariates' | 'queue'> &
  QueueFlag &
  RowsFlag & {
    covariates?: string[] | false;
    init?: string;
    out?: string;
    json?: boolean;
    candidates?: boolean;
    quiet?: boolean;
  };

const isModelFile = (init: string): boolean => /\.json$/i.test(init);

const nameOfData = (files: string[]): string =>
  listOf(
    files.map((file) => (file === '-' ? 'standard input' : basename(file))),
    2,
  );

const search = (selection: Selection, options: FitOptions, quiet: boolean): Promise<Analysis> =>
  interruptible(quiet, 'the best fit so far', (control) =>
    fitDataset(
      selection.parts[0].data,
      fitSettings({ ...options, ...control }),
      compactRows(options.memoryLimit !== undefined),
    ),
  );

/** Returns what the user is to be told. What concerns an earlier run is told even with `quiet`. */
async function save(
  out: string,
  fit: Analysis,
  selection: Selection,
  findings: Findings,
  { quiet, rowsFormat = 'csv' }: Pick<Flags, 'quiet' | 'rowsFormat'>,
): Promise<string[]> {
  const { writeReport } = await import('../report/write.js');
  const { model, candidates, partial } = fit.summary;
  const folder = partial ? folderForPartial(out) : out;
  // One that an earlier run left would describe another model.
  const withParameters = fit.settings.bootstrap !== undefined || existsSync(join(folder, 'parameters.csv'));
  const withCoefficients = model.response !== null || existsSync(join(folder, 'coefficients.csv'));
  const hasRowsIn = (format: string): boolean =>
    rowsFormat === format || existsSync(join(folder, `rows.${format}`));
  const parquet = hasRowsIn('parquet') && (await import('../report/output/rows-parquet.js'));
  const { written, replaced } = writeOutputs(folder, {
    'model.json': [toJson(model)],
    'candidates.csv': candidatesCsv(candidates),
    ...(withCoefficients && { 'coefficients.csv': coefficientsCsv(fit.summary) }),
    ...(withParameters && { 'parameters.csv': parametersCsv(fit.summary) }),
    ...(hasRowsIn('csv') && { 'rows.csv': rowsCsv(selection, [fit.table], model) }),
    ...(parquet && { 'rows.parquet': parquet.rowsParquet(selection, [fit.table], model) }),
    'report.html': [await writeReport(fittedFile(fit, selection), findings)],
  });
  return [
    !quiet && `Wrote ${joinWords(written)} to ${folder}.`,
    folder !== out && `The finished run in ${out} is kept, and this partial result is in ${folder}.`,
    replaced.length > 0 && `Replaced the earlier ${joinWords(replaced)} in ${folder}.`,
  ].filter((message) => message !== false);
}

function partitionIn(table: Table, column: string, { parts }: Selection): (string | null)[] {
  const [index] = textColumns(
    { id: column },
    table.columns.map(({ name }) => name),
  );
  const classes = table.classes(index);
  return Array.from(parts[0].rows, (row) => classes[row]);
}

async function run(
  files: string[],
  { out, json, candidates, quiet = false, rowsFormat = 'csv', covariates, ...given }: Flags,
): Promise<void> {
  const flags = { covariates: covariates === false ? [] : covariates, ...given };
  const [reading, { init, ...options }] = split({ ...flags, queue: queueIn(flags.queue) }, READ_KEYS);
  const [modelFile, column] = init !== undefined && isModelFile(init) ? [init, undefined] : [undefined, init];
  const model = modelFile === undefined ? undefined : await readModel(modelFile);
  // Named preprocessing replaces that of the model, with its batches.
  const isRescaled = [options.normalize, options.transform, options.topColumns].some(
    (one) => one !== undefined,
  );
  const inherited = model && isRescaled ? { ...model, preprocessing: undefined } : model;
  checkReadOptions(reading);
  fitSettings(options);
  const sources = await fileSources(files);
  const inputs = [
    ...files,
    ...sources.map(({ name }) => name),
    ...(modelFile === undefined ? [] : [modelFile]),
  ];
  if (out !== undefined) checkOutputFolder(out, inputs);
  else if (rowsFormat !== 'csv') warn(['--rows-format has no effect without --out.']);

  if (options.memoryLimit !== undefined) keepHeapSmall();
  const started = performance.now();
  const keepText = (header: string[]): number[] => [
    ...textColumns(reading, header),
    ...textColumns({ id: column }, header),
  ];
  const table = await readForModel(inherited, sources, reading, {
    keepText,
    spill: options.memoryLimit !== undefined,
  });
  let fit: Analysis | undefined;
  try {
    const selection = selectForFit(
      table,
      column === undefined ? reading : { ...reading, ignore: [...(reading.ignore ?? []), column] },
      inherited,
    );
    warn([...selection.notes, ...selection.hints]);
    const read = performance.now();
    fit = await search(
      selection,
      { ...options, init: column === undefined ? model : partitionIn(table, column, selection) },
      quiet,
    );
    const seconds = { read: (read - started) / 1000, fit: (performance.now() - read) / 1000 };
    warn(fit.summary.notes);
    const findings = findingsOf(fittedFile(fit, selection), nameOfData(files), (changes) =>
      commandFor(files, { ...flags, seed: flags.seed ?? 1, ...changes }),
    );
    if (fit.summary.partial) process.exitCode = 1;
    // Neither a closed pipe nor a full disk may cost the user the other kind of output.
    const saved = out === undefined ? undefined : save(out, fit, selection, findings, { quiet, rowsFormat });
    await uninterrupted(saved?.catch(() => undefined));
    const { rows, notes, agreement, populations, nextCommand } = findings;
    await print(
      json
        ? toJson({
            version: manifest.version,
            seed: fit.settings.seed,
            ...fit.summary,
            ...noted(notes),
            rows,
            ari: agreement?.ari,
            populationAri: populations.agreement?.ari,
            nextCommand,
            seconds,
          })
        : summarise(findings, seconds.fit, candidates),
    ).finally(() => saved);
    warn((await saved) ?? []);
  } finally {
    table.dispose();
    fit?.table.numbers.dispose();
  }
}

export function addFitCommand(program: Command): void {
  const command = program
    .command('fit')
    .description('cluster the rows of a file')
    .argument('<file...>', FILES_HELP);
  addFlags(command, [...READ_KEYS, ...namesFor('fit')], {
    init: 'the only start: a model.json, or a column of groups',
    level: "of the bootstrap's intervals (default: 0.95)",
  })
    .optionsGroup('Output:')
    .option(
      '--out <folder>',
      'write model.json, candidates.csv, rows.csv and report.html; with a response coefficients.csv, and with --bootstrap parameters.csv',
    )
    .option('--candidates', 'also list the best candidates, and the best for each number of groups')
    .option('--json', 'print the result, or the error, as JSON')
    .option('--quiet', 'show no progress')
    .addHelpText('after', MODEL_KEY);
  addRowsFlag(command).action(run);
}

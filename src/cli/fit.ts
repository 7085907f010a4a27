/** `cwtfa fit` */
import { basename } from 'node:path';
import type { Command } from 'commander';
import { fitDataset } from '../api/fit.js';
import type { Fit } from '../api/fit.js';
import { fitSettings } from '../api/options.js';
import { compactRows } from '../api/row-sinks.js';
import { parseRounding, parseSizes } from '../api/typed-options.js';
import type { FitOptions } from '../api/types.js';
import { fileSource } from '../files/node-source.js';
import { READ_KEYS, checkReadOptions } from '../files/options.js';
import type { ReadOptions } from '../files/options.js';
import { readTable } from '../files/read.js';
import { selectForFit, textColumns } from '../files/selection.js';
import type { Selection } from '../files/selection.js';
import type { Table } from '../files/table.js';
import { commandFor } from '../report/command.js';
import { candidatesCsv, rowsCsv, toJson } from '../report/exports.js';
import { findingsOf } from '../report/findings.js';
import type { Findings } from '../report/findings.js';
import { scatterOf } from '../report/scatter.js';
import { MISSING_FLAG, OUTLIER_FLAG, addFileFlags, addMachineFlags, names, number, split } from './flags.js';
import { keepHeapSmall } from './heap.js';
import { readModel } from './model-file.js';
import { checkOutputFolder, writeOutputs } from './output-folder.js';
import { ProgressLine } from './progress.js';
import { print, tell, warn } from './streams.js';
import { summarise } from './summary.js';

type Flags = Omit<ReadOptions & FitOptions, 'init' | 'covariates'> & {
  covariates?: string[] | false;
  init?: string;
  out?: string;
  json?: boolean;
  quiet?: boolean;
};

const MODEL_KEY = `
A model's four letters say what the groups share. C is constrained, and U unconstrained:
  1  the response's residual variance   U  each group's own   C  shared
  2  the factor loadings                U  each group's own   C  shared   F  one factor space
  3  the columns' noise variances       U  each group's own   C  shared
  4  the noise across the columns       U  differs by column  C  equal in all columns
UUUU is the most flexible. In an F model the groups differ only within their common factor
space, and the third letter is C. Without a response the first letter makes no difference.`;

const isModelFile = (init: string): boolean => /\.json$/i.test(init);

/** The first Ctrl-C ends the search with what it has; a second ends the process. */
async function search(selection: Selection, options: FitOptions, quiet: boolean): Promise<Fit> {
  const [controller, progress] = [new AbortController(), new ProgressLine()];
  const stop = (): void => {
    progress.clear();
    tell('Stopping, to keep the best fit so far. Press Ctrl-C again to quit at once.\n');
    controller.abort();
  };
  process.once('SIGINT', stop);
  try {
    return await fitDataset(
      selection.parts[0].data,
      fitSettings({
        ...options,
        signal: controller.signal,
        onAbort: 'partial',
        onProgress: quiet ? undefined : progress.update,
      }),
      compactRows(options.memoryLimit !== undefined),
    );
  } finally {
    process.off('SIGINT', stop);
    progress.clear();
  }
}

async function save(folder: string, fit: Fit, selection: Selection, findings: Findings): Promise<void> {
  const [{ reportDocument }, { parseHTML }] = await Promise.all([
    import('../report/document.js'),
    import('linkedom'),
  ]);
  const { model, candidates } = fit.summary;
  writeOutputs(folder, {
    'model.json': [toJson(model)],
    'candidates.csv': candidatesCsv(candidates),
    'rows.csv': rowsCsv(selection, [fit.table], model),
    'report.html': [
      reportDocument(
        findings,
        scatterOf(fit, findings, selection.parts[0].data),
        parseHTML('<html></html>').document,
      ),
    ],
  });
}

function partitionIn(table: Table, column: string, { parts }: Selection): (string | null)[] {
  const [index] = textColumns(
    { id: column },
    table.columns.map(({ name }) => name),
  );
  const classes = table.classes(index);
  return Array.from(parts[0].rows, (row) => classes[row]);
}

async function run(file: string, { out, json, quiet = false, covariates, ...given }: Flags): Promise<void> {
  const flags = { covariates: covariates === false ? [] : covariates, ...given };
  const [reading, { init, ...options }] = split(flags, READ_KEYS);
  const [modelFile, column] = init !== undefined && isModelFile(init) ? [init, undefined] : [undefined, init];
  const model = modelFile === undefined ? undefined : await readModel(modelFile);
  checkReadOptions(reading);
  fitSettings(options);
  const source = await fileSource(file);
  if (out !== undefined) checkOutputFolder(out, modelFile === undefined ? [file] : [file, modelFile]);

  if (options.memoryLimit !== undefined) keepHeapSmall();
  const started = performance.now();
  const keepText = (header: string[]): number[] => [
    ...textColumns(reading, header),
    ...textColumns({ id: column }, header),
  ];
  const table = await readTable(source, reading, { keepText, spill: options.memoryLimit !== undefined });
  try {
    const selection = selectForFit(
      table,
      column === undefined ? reading : { ...reading, ignore: [...(reading.ignore ?? []), column] },
    );
    warn([...selection.notices, ...selection.hints]);
    const read = performance.now();
    const fit = await search(
      selection,
      { ...options, init: column === undefined ? model : partitionIn(table, column, selection) },
      quiet,
    );
    const seconds = { read: (read - started) / 1000, fit: (performance.now() - read) / 1000 };
    warn(fit.summary.warnings);
    const findings = findingsOf(fit, selection, basename(source.name), (changes) =>
      commandFor(file, { ...flags, seed: flags.seed ?? 1, ...changes }),
    );
    if (fit.summary.partial) process.exitCode = 1;
    // Neither a closed pipe nor a full disk may cost the user the other kind of output.
    const saved = out === undefined ? undefined : save(out, fit, selection, findings);
    await saved?.catch(() => undefined);
    const { rows, warnings, agreement, nextCommand } = findings;
    await print(
      json
        ? toJson({ ...fit.summary, warnings, rows, ari: agreement?.ari, nextCommand, seconds })
        : summarise(findings, seconds.fit),
    ).finally(() => saved);
    if (out !== undefined && !quiet)
      warn([`Wrote model.json, candidates.csv, rows.csv and report.html to ${out}.`]);
  } finally {
    table.dispose();
  }
}

export function addFitCommand(program: Command): void {
  const command = program
    .command('fit')
    .description('cluster the rows of a file')
    .argument('<file>', 'CSV or TSV (also gzipped), xlsx, Parquet or .npy; - for standard input')
    .optionsGroup('Columns (by name or number):')
    .option('--response <column>', 'the variable to regress in each group')
    .option('--covariates <columns>', 'default: all other numeric columns', names)
    .option('--no-covariates', 'cluster on no numeric column: a mixture of regressions, or latent classes')
    .option('--categorical <columns>', 'columns to cluster on as categories', names)
    .option('--predictors <columns>', "the regression's columns (default: those clustered on)", names)
    .option('--ignore <columns>', 'columns to leave out', names)
    .option('--id <column>', 'names the rows in the output')
    .option('--weights <column>', 'a weight of 2 counts a row twice')
    .option(
      '--weight-kind <kind>',
      'counts (default), or sampling to scale the weights to the number of rows',
    )
    .option('--labels <column>', 'known classes to respect; empty where unknown')
    .option('--truth <column>', 'known classes, used only to score the result')
    .option(...MISSING_FLAG)
    .option(
      '--rounding <steps>',
      'auto (default), none, one step for all columns, or steps such as age=1,dose=0.5',
      parseRounding,
    )
    .optionsGroup('Model:')
    .option('--groups <sizes>', 'such as 3, 2,4 or 1:5; found by default', (text) =>
      parseSizes('groups', text),
    )
    .option('--factors <sizes>', 'such as 2 or 0:3; found by default', (text) => parseSizes('factors', text))
    .option('--models <codes>', 'such as UUUU,CCUU, or all (default)', (text) =>
      text.toLowerCase() === 'all' ? 'all' : names(text.toUpperCase()),
    )
    .option('--tails <kind>', 'joint (default), separate or gaussian')
    .option('--df <value>', 'free (default), equal, or a number from 1 to 200', (text) =>
      /^[\d.]/.test(text) ? number('--df')(text) : text,
    )
    .option('--slopes <kind>', 'auto (default), full, factors or shared')
    .option('--standardize', 'fit the model to z-scores')
    .option('--criterion <name>', 'bicc (default), bic, icl or aic', (text) => text.toLowerCase())
    .optionsGroup('Search:')
    .option('--search <kind>', 'auto (default), or full to fit every candidate of 1:5 groups and 1:3 factors')
    .option('--budget <times>', 'multiplies the work that the search may do (default 1)', number('--budget'))
    .option('--starts <count>', 'fresh starts for each candidate', number('--starts'))
    .option('--seed <number>', 'default 1', number('--seed'))
    .option('--init <start>', 'the only start: a model.json, or a column of groups')
    .option('--algorithm <name>', 'fast (default) or aecm')
    .option('--tolerance <value>', 'in units of log-likelihood (default 0.01)', number('--tolerance'))
    .option('--max-iterations <count>', 'default 1000', number('--max-iterations'))
    .optionsGroup('Output:')
    .option('--out <folder>', 'write model.json, candidates.csv, rows.csv and report.html')
    .option('--json', 'print the result as JSON')
    .option('--quiet', 'show no progress')
    .option(...OUTLIER_FLAG);
  addMachineFlags(addFileFlags(command))
    .option('--threads <count>', 'default: all cores', number('--threads'))
    .addHelpText('after', MODEL_KEY)
    .action(run);
}

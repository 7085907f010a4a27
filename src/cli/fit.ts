/** `cwtfa fit` */
import type { Command } from 'commander';
import type { Analysis } from '../api/fit-scaled.js';
import { fitDataset } from '../api/fit.js';
import { fileSources } from '../files/node-source.js';
import { READ_KEYS, checkReadOptions } from '../files/options.js';
import type { ReadOptions } from '../files/options.js';
import { readForModel } from '../files/read-for-model.js';
import { selectForFit } from '../files/selection/fit-selection.js';
import { knownClassIn, textColumns } from '../files/selection/selection.js';
import type { Selection } from '../files/selection/selection.js';
import type { Table } from '../files/table.js';
import { commandFor } from '../options/flags-text.js';
import { fitSettings } from '../options/settings.js';
import { namesFor } from '../options/table.js';
import type { FitOptions } from '../options/types.js';
import { compactRows } from '../results/rows/row-sinks.js';
import { OUTPUT_KEYS, addOutputFlags, deliver, warnOfIdleFlags } from './deliver.js';
import type { OutputFlags } from './deliver.js';
import { FILES_HELP, MODEL_KEY, addFlags, queueIn, split } from './flags.js';
import type { QueueFlag } from './flags.js';
import { keepHeapSmall } from './heap.js';
import { readModel } from './model-file.js';
import { checkOutputFolder } from './output-folder.js';
import { interruptible } from './progress.js';
import { warn } from './streams.js';

type Flags = Omit<ReadOptions & FitOptions, 'init' | 'covariates' | 'queue'> &
  QueueFlag &
  OutputFlags & { covariates?: string[] | false; init?: string };

const isModelFile = (init: string): boolean => /\.json$/i.test(init);

const search = (selection: Selection, options: FitOptions, quiet: boolean): Promise<Analysis> =>
  interruptible(quiet, 'the best fit so far', (control) =>
    fitDataset(
      selection.parts[0].data,
      { ...fitSettings({ ...options, ...control }), knownClass: knownClassIn(selection) },
      compactRows(options.memoryLimit !== undefined),
    ),
  );

function partitionIn(table: Table, column: string, { parts }: Selection): (string | null)[] {
  const [index] = textColumns(
    { id: column },
    table.columns.map(({ name }) => name),
  );
  const classes = table.classes(index);
  return Array.from(parts[0].rows, (row) => classes[row]);
}

async function run(files: string[], all: Flags): Promise<void> {
  const [output, { covariates, ...given }] = split(all, OUTPUT_KEYS);
  const { out, quiet = false } = output;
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
  else warnOfIdleFlags(output);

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
    const commandWith = (changes: object): string =>
      commandFor(files, { ...flags, seed: flags.seed ?? 1, ...changes });
    await deliver({ fit, selection, tables: [fit.table], files, commandWith, seconds }, output);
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
  });
  addOutputFlags(command)
    .option('--candidates', 'also list the best candidates, and the best for each number of groups')
    .addHelpText('after', MODEL_KEY)
    .action(run);
}

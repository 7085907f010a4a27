/** `cwtfa refine` */
import type { Command } from 'commander';
import { findPopulation } from '../api/refine.js';
import { fileSources } from '../files/node-source.js';
import { READ_KEYS, checkReadOptions } from '../files/options.js';
import type { ReadOptions } from '../files/options.js';
import { readForModel } from '../files/read-for-model.js';
import { refineFile } from '../files/refine.js';
import { selectForModel } from '../files/selection/model-selection.js';
import { textColumns } from '../files/selection/selection.js';
import { commandFor } from '../options/flags-text.js';
import { refineSettings } from '../options/settings.js';
import { FORMAT_NAMES, namesFor } from '../options/table.js';
import type { RefineOptions } from '../options/types.js';
import type { RowTable } from '../results/rows/row-sinks.js';
import { readModelFor } from './applying.js';
import { OUTPUT_KEYS, addOutputFlags, deliver } from './deliver.js';
import type { OutputFlags } from './deliver.js';
import { addFlags, queueIn, split } from './flags.js';
import type { QueueFlag } from './flags.js';
import { keepHeapSmall } from './heap.js';
import { checkOutputFolder } from './output-folder.js';
import { interruptible } from './progress.js';
import { warn } from './streams.js';

type Flags = Omit<ReadOptions & RefineOptions, 'queue'> & QueueFlag & OutputFlags;

async function run(modelFile: string, files: string[], given: Flags): Promise<void> {
  const [output, flags] = split(given, OUTPUT_KEYS);
  const [reading, options] = split({ ...flags, queue: queueIn(flags.queue) }, READ_KEYS);
  checkReadOptions(reading);
  const wanted = refineSettings(options).population;
  const model = await readModelFor(modelFile, files[0]);
  const population = findPopulation(model, wanted, 1);
  const sources = await fileSources(files);
  if (output.out !== undefined)
    checkOutputFolder(output.out, [modelFile, ...files, ...sources.map(({ name }) => name)]);
  else if (!output.json) warn(['The refined model is saved only with --out, or printed with --json.']);
  const spill = options.memoryLimit !== undefined;
  if (spill) keepHeapSmall();
  const started = performance.now();
  const table = await readForModel(model, sources, reading, {
    keepText: (header) => textColumns(reading, header),
    spill,
  });
  let tables: RowTable[] = [];
  try {
    const selection = selectForModel(table, model, reading);
    warn(selection.notes);
    const read = performance.now();
    const refined = await interruptible(output.quiet ?? false, 'the best parts so far', (control) =>
      refineFile(model, selection, population, refineSettings({ ...options, ...control })),
    );
    tables = refined.tables;
    const seconds = { read: (read - started) / 1000, fit: (performance.now() - read) / 1000 };
    const commandWith = (changes: object): string =>
      commandFor([modelFile, ...files], { ...flags, seed: flags.seed ?? 1, ...changes });
    await deliver({ ...refined, selection, files, commandWith, seconds }, output);
  } finally {
    for (const { numbers } of tables) numbers.dispose();
    table.dispose();
  }
}

export function addRefineCommand(program: Command): void {
  const command = program
    .command('refine')
    .description("fit one population's rows afresh, and put its finer parts in its place")
    .argument('<model>', 'a model.json')
    .argument('<file...>', 'the data that it was fitted to, or others like them');
  addFlags(command, ['id', 'weights', 'truth', ...FORMAT_NAMES, ...namesFor('refine')], {
    population: 'the population to divide: its number as the summary shows it, or its name',
    populations:
      'how many parts: auto, none for one for each group, or a number (default: auto, or none if the groups are named)',
    groups: 'how many groups to fit to its rows, such as 2 or 2:4 (default: found)',
  });
  addOutputFlags(command).action(run);
}

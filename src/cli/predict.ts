/** `cwtfa predict` */
import type { Command } from 'commander';
import { predictParts } from '../files/predict.js';
import type { PredictOptions } from '../options/types.js';
import { fileSource } from '../files/node-source.js';
import type { ReadOptions } from '../files/options.js';
import { readTable } from '../files/read.js';
import { selectForModel } from '../files/model-selection.js';
import { textColumns } from '../files/selection.js';
import { rowsCsv } from '../report/exports.js';
import { FORMAT_NAMES, namesFor } from '../options/table.js';
import { addFlags } from './flags.js';
import { beginApplying } from './applying.js';
import { print, warn } from './streams.js';

async function run(modelFile: string, file: string, flags: ReadOptions & PredictOptions): Promise<void> {
  const { model, reading, settings, spill } = await beginApplying(modelFile, file, flags);
  const table = await readTable(await fileSource(file), reading, {
    keepText: (header) => textColumns(reading, header),
    spill,
  });
  try {
    const selection = selectForModel(table, model, reading);
    warn(selection.notes);
    const { tables, notes } = await predictParts(model, selection, settings);
    warn(notes);
    await print(rowsCsv(selection, tables, model)).finally(() =>
      tables.forEach(({ numbers }) => numbers.dispose()),
    );
  } finally {
    table.dispose();
  }
}

export function addPredictCommand(program: Command): void {
  const command = program
    .command('predict')
    .description('apply a saved model to a file, and print a CSV line for each row')
    .argument('<model>', 'a model.json')
    .argument('<file>', "the model's columns, in any order; - for standard input");
  addFlags(command, ['id', 'ignore', ...FORMAT_NAMES, ...namesFor('predict')], {
    ignore: 'name the response here to cluster by the covariates alone',
    populations: "cut the model's tree of merges at this number, or none (default: as it was saved)",
    level: 'add the columns lower and upper: an interval for the response, such as 0.9',
  }).action(run);
}

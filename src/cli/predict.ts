/** `cwtfa predict` */
import type { Command } from 'commander';
import { predictParts } from '../files/predict.js';
import type { PredictOptions } from '../options/types.js';
import { fileSources } from '../files/node-source.js';
import type { ReadOptions } from '../files/options.js';
import { readForModel } from '../files/read-for-model.js';
import { selectForModel } from '../files/selection/model-selection.js';
import { textColumns } from '../files/selection/selection.js';
import { rowsCsv } from '../report/output/exports.js';
import { FORMAT_NAMES, namesFor } from '../options/table.js';
import { addFlags, addRowsFlag } from './flags.js';
import type { RowsFlag } from './flags.js';
import { CwtfaError } from '../errors.js';
import { beginApplying } from './applying.js';
import { print, warn } from './streams.js';

async function run(
  modelFile: string,
  files: string[],
  { rowsFormat, ...flags }: ReadOptions & PredictOptions & RowsFlag,
): Promise<void> {
  if (rowsFormat === 'parquet' && process.stdout.isTTY)
    throw new CwtfaError(
      'invalid-option',
      'Parquet is not for a terminal. Send it to a file, as with > rows.parquet.',
    );
  const { model, reading, settings, spill } = await beginApplying(modelFile, files[0], flags);
  const table = await readForModel(model, await fileSources(files), reading, {
    keepText: (header) => textColumns(reading, header),
    spill,
  });
  try {
    const selection = selectForModel(table, model, reading);
    warn(selection.notes);
    const { tables, notes } = await predictParts(model, selection, settings);
    warn(notes);
    const write =
      rowsFormat === 'parquet' ? (await import('../report/output/rows-parquet.js')).rowsParquet : rowsCsv;
    await print(write(selection, tables, model)).finally(() =>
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
    .argument('<file...>', "the model's columns, in any order; - for standard input");
  addFlags(command, ['id', 'ignore', ...FORMAT_NAMES, ...namesFor('predict')], {
    ignore: 'name the response here to cluster by the covariates alone',
    populations: "cut the model's tree of merges at this number, or none (default: as it was saved)",
    level: 'add the columns lower and upper: an interval for the response, such as 0.9',
  });
  addRowsFlag(command.optionsGroup('Output:')).action(run);
}

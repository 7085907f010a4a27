/** `cwtfa impute` */
import type { Command } from 'commander';
import type { PredictOptions } from '../options/types.js';
import { copiedColumns, imputeTable } from '../files/impute.js';
import { fileSources } from '../files/node-source.js';
import type { ReadOptions } from '../files/options.js';
import { readForModel } from '../files/read-for-model.js';
import { tableCsv } from '../report/output/text-files.js';
import { FORMAT_NAMES } from '../options/table.js';
import { addFlags } from './flags.js';
import { beginApplying } from './applying.js';
import { print, warn } from './streams.js';

async function run(modelFile: string, files: string[], flags: ReadOptions & PredictOptions): Promise<void> {
  const { model, reading, settings, spill } = await beginApplying(modelFile, files[0], flags);
  const table = await readForModel(model, await fileSources(files), reading, {
    keepText: (header) => copiedColumns(model, header),
    spill,
  });
  try {
    const imputed = await imputeTable(model, table, settings);
    warn(imputed.notes);
    await print(
      tableCsv(
        table.columns.map(({ name }) => name),
        table.rows,
        imputed.cell,
      ),
    ).finally(imputed.dispose);
  } finally {
    table.dispose();
  }
}

export function addImputeCommand(program: Command): void {
  const command = program
    .command('impute')
    .description('print a file as CSV, with its missing cells filled in by a saved model')
    .argument('<model>', 'a model.json')
    .argument('<file...>', "the model's columns, in any order, and any others; - for standard input");
  addFlags(command, [...FORMAT_NAMES, 'backend', 'gpu', 'memoryLimit', 'deviceMemory']).action(run);
}

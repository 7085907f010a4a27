/** `cwtfa predict` */
import type { Command } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { predictParts } from '../files/predict.js';
import type { PredictOptions } from '../options/types.js';
import { fileSources } from '../files/node-source.js';
import type { ReadOptions } from '../files/options.js';
import { readForModel } from '../files/read-for-model.js';
import { selectForModel } from '../files/selection/model-selection.js';
import { textColumns } from '../files/selection/selection.js';
import { rowsCsv } from '../report/output/exports.js';
import { toJson } from '../report/output/text-files.js';
import { joinWords } from '../report/text.js';
import { shareFiles } from './deliver.js';
import { describeScore } from '../report/held-out.js';
import type { RowTable } from '../results/rows/row-sinks.js';
import { noted } from '../notes.js';
import { checkOutputFolder, writeOutputs } from './output-folder.js';
import { uninterrupted } from './progress.js';
import { acrossBlocks, joined, wrap } from './summary.js';
import { FORMAT_NAMES, namesFor } from '../options/table.js';
import { addFlags, addRowsFlag } from './flags.js';
import type { RowsFlag } from './flags.js';
import { CwtfaError, counted } from '../errors.js';
import { beginApplying } from './applying.js';
import { print, tell, warn } from './streams.js';

type Flags = ReadOptions & PredictOptions & RowsFlag & { out?: string; json?: boolean };

async function run(
  modelFile: string,
  files: string[],
  { rowsFormat = 'csv', out, json, ...flags }: Flags,
): Promise<void> {
  const printsRows = out === undefined && !json;
  if (rowsFormat === 'parquet' && printsRows && process.stdout.isTTY)
    throw new CwtfaError(
      'invalid-option',
      'Parquet is not for a terminal. Send it to a file, as with > rows.parquet, or use --out.',
    );
  const { model, reading, settings, spill } = await beginApplying(modelFile, files[0], flags);
  const sources = await fileSources(files);
  if (out !== undefined) checkOutputFolder(out, [modelFile, ...files, ...sources.map(({ name }) => name)]);
  const table = await readForModel(model, sources, reading, {
    keepText: (header) => textColumns(reading, header),
    spill,
  });
  let tables: RowTable[] = [];
  try {
    const selection = selectForModel(table, model, reading);
    warn(selection.notes);
    const predicted = await predictParts(model, selection, settings);
    const { score, notes, totals, across } = predicted;
    tables = predicted.tables;
    warn(notes);
    const write =
      rowsFormat === 'parquet' ? (await import('../report/output/rows-parquet.js')).rowsParquet : rowsCsv;
    if (printsRows) {
      await print(write(selection, tables, model));
      if (score) tell(`${describeScore(score)}\n`);
      if (across.shares ?? across.comparisons) tell(joined(acrossBlocks(across, model)));
      return;
    }
    if (out !== undefined) {
      const save = Promise.resolve().then(() =>
        writeOutputs(out, {
          [`rows.${rowsFormat}`]: write(selection, tables, model),
          ...shareFiles(out, model, across),
        }),
      );
      await uninterrupted(save);
      const { written, replaced } = await save;
      warn([`${replaced.length > 0 ? 'Replaced the earlier' : 'Wrote'} ${joinWords(written)} in ${out}.`]);
    }
    const headline = `Predicted ${counted(totals.rows, 'row')}, with ${counted(totals.outliers, 'outlier')} and ${totals.extrapolated} far outside the training data.`;
    await print(
      json
        ? toJson({
            version: manifest.version,
            ...totals,
            populationNames: model.populationNames,
            score,
            ...across,
            ...noted(selection.notes, notes),
          })
        : joined([
            [headline, ...(score ? [wrap(describeScore(score))] : [])],
            ...acrossBlocks(across, model),
          ]),
    );
  } finally {
    for (const { numbers } of tables) numbers.dispose();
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
  command
    .optionsGroup('Output:')
    .option('--out <folder>', 'write rows.csv there, with samples shares.csv too, and print a summary')
    .option(
      '--json',
      'print the totals, the shares and the prediction error as JSON, in the place of the rows',
    );
  addRowsFlag(command).action(run);
}

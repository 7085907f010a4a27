/** `cwtfa test-groups` */
import type { Command } from 'commander';
import { testSettings } from '../options/settings.js';
import { testDataset } from '../api/test-groups.js';
import type { TestOptions } from '../options/types.js';
import { fileSources } from '../files/node-source.js';
import { READ_KEYS, checkReadOptions } from '../files/options.js';
import type { ReadOptions } from '../files/options.js';
import { readTable } from '../files/read.js';
import { selectForFit } from '../files/selection/fit-selection.js';
import { textColumns } from '../files/selection/selection.js';
import { toJson } from '../report/output/text-files.js';
import { describeTests, testGrid } from '../report/uncertainty.js';
import { namesFor } from '../options/table.js';
import { MODEL_KEY, addFlags, queueIn, split } from './flags.js';
import type { QueueFlag } from './flags.js';
import { interruptible } from './progress.js';
import { print, warn } from './streams.js';
import { layOut, wrap } from './summary.js';
import { noted } from '../notes.js';
import manifest from '../../package.json' with { type: 'json' };

type Flags = Omit<ReadOptions & TestOptions, 'covariates' | 'queue'> &
  QueueFlag & {
    covariates?: string[] | false;
    json?: boolean;
    quiet?: boolean;
  };

async function run(files: string[], { json, quiet = false, covariates, ...given }: Flags): Promise<void> {
  const [reading, options] = split(
    { covariates: covariates === false ? [] : covariates, ...given, queue: queueIn(given.queue) },
    READ_KEYS,
  );
  checkReadOptions(reading);
  const { seed } = testSettings(options);
  const table = await readTable(await fileSources(files), reading, {
    keepText: (header) => textColumns(reading, header),
    spill: false,
  });
  const { parts, notes } = selectForFit(table, reading);
  warn(notes);
  const result = await interruptible(quiet, 'the tests so far', (control) =>
    testDataset(parts[0].data, testSettings({ ...options, ...control })),
  );
  warn(result.notes);
  if (result.partial) process.exitCode = 1;
  const { heading, conclusion } = describeTests(result);
  await print(
    json
      ? toJson({ version: manifest.version, seed, ...result, ...noted(notes, result.notes) })
      : `${heading}\n${layOut(testGrid(result))}\n${wrap(conclusion, '  ')}\n`,
  );
}

export function addTestGroupsCommand(program: Command): void {
  const command = program
    .command('test-groups')
    .description('test each number of groups against the next, by a bootstrap likelihood ratio')
    .argument('<file...>', 'as for fit');
  addFlags(command, [...READ_KEYS, ...namesFor('test')], {
    groups: 'such as 1:4, or 2 for 2 against 3 (default: until one is not rejected)',
  })
    .optionsGroup('Output:')
    .option('--json', 'print the result as JSON')
    .option('--quiet', 'show no progress')
    .addHelpText('after', MODEL_KEY)
    .action(run);
}

/** `cwtfa simulate` */
import type { Command } from 'commander';
import { openSimulation } from '../api/simulate.js';
import type { SimulateOptions } from '../api/simulate.js';
import { CwtfaError } from '../errors.js';
import { inPieces, textCell } from '../report/output/text-files.js';
import { flagOf } from '../options/table.js';
import { number } from './flags.js';
import { readModel } from './model-file.js';
import { print } from './streams.js';

async function run(
  modelFile: string | undefined,
  { rows, seed, contamination, ...sizes }: SimulateOptions,
): Promise<void> {
  if (modelFile !== undefined && Object.keys(sizes).length > 0) {
    throw new CwtfaError(
      'invalid-option',
      `${flagOf(Object.keys(sizes)[0])} describes a random model, but a saved one was given. Leave out one or the other.`,
    );
  }
  const simulation = openSimulation(modelFile === undefined ? sizes : await readModel(modelFile), {
    rows,
    seed,
    contamination,
  });
  const { response, responseLevels, components } = simulation.model;
  const header = [...simulation.names, ...simulation.categorical, ...(response === null ? [] : [response])];
  const { isWild } = simulation;
  const groups = components.map(({ label }, g) => textCell(String(label ?? g + 1)));
  const answers = responseLevels?.map((level) => (typeof level === 'string' ? textCell(level) : level));
  await print(
    inPieces(
      [
        ...header,
        ...['cluster', ...(isWild ? ['wild'] : [])].map((name) =>
          header.includes(name) ? `true_${name}` : name,
        ),
      ],
      simulation.rows,
      () => {
        const { group, numbers, levels, response: y } = simulation.next();
        return [
          ...numbers,
          ...levels.map(textCell),
          ...(response === null ? [] : [answers?.[y] ?? y]),
          groups[group],
          ...(isWild ? [isWild() ? 'yes' : 'no'] : []),
        ].join();
      },
    ),
  );
}

export function addSimulateCommand(program: Command): void {
  program
    .command('simulate')
    .description('print random rows as CSV, with their true groups in the column "cluster"')
    .argument('[model]', 'a model.json; without one, a random model of the given sizes')
    .option('--rows <count>', 'default 1000', number('--rows'))
    .option('--covariates <count>', 'default 10', number('--covariates'))
    .option('--groups <count>', 'default 3', number('--groups'))
    .option('--factors <count>', 'default 2', number('--factors'))
    .option('--df <value>', 'default 5; Infinity for Gaussian tails', number('--df'))
    .option('--models <code>', 'one of the twenty, such as CCUU; default UUUU', (code) => code.toUpperCase())
    .option(
      '--separation <distance>',
      "between the two nearest means; a column's noise is about 1",
      number('--separation'),
    )
    .option(
      '--contamination <share>',
      'of wild rows, which the column "wild" marks; default 0',
      number('--contamination'),
    )
    .option('--seed <number>', 'default 1', number('--seed'))
    .option('--design-seed <number>', 'of the parameters alone; default: the seed', number('--design-seed'))
    .action(run);
}

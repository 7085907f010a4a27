/** `cwtfa simulate` */
import type { Command } from 'commander';
import { openSimulation } from '../api/simulate.js';
import type { SimulateOptions } from '../api/simulate.js';
import { CwtfaError } from '../errors.js';
import { inPieces, textCell } from '../report/output/text-files.js';
import { number } from './flags.js';
import { readModel } from './model-file.js';
import { print } from './streams.js';

async function run(modelFile: string | undefined, { rows, seed, ...sizes }: SimulateOptions): Promise<void> {
  if (modelFile !== undefined && Object.keys(sizes).length > 0) {
    throw new CwtfaError(
      'invalid-option',
      `--${Object.keys(sizes)[0]} describes a random model, but a saved one was given. Leave out one or the other.`,
    );
  }
  const simulation = openSimulation(modelFile === undefined ? sizes : await readModel(modelFile), {
    rows,
    seed,
  });
  const { response, responseLevels, components } = simulation.model;
  const header = [...simulation.names, ...simulation.categorical, ...(response === null ? [] : [response])];
  const groups = components.map(({ label }, g) => textCell(String(label ?? g + 1)));
  const answers = responseLevels?.map((level) => (typeof level === 'string' ? textCell(level) : level));
  await print(
    inPieces([...header, header.includes('cluster') ? 'true_cluster' : 'cluster'], simulation.rows, () => {
      const { group, numbers, levels, response: y } = simulation.next();
      return [
        ...numbers,
        ...levels.map(textCell),
        ...(response === null ? [] : [answers?.[y] ?? y]),
        groups[group],
      ].join();
    }),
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
    .option('--seed <number>', 'default 1', number('--seed'))
    .action(run);
}

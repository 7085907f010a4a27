/** The opening of the commands that apply a saved model to a file. */
import { predictSettings } from '../options/settings.js';
import type { PredictOptions } from '../options/types.js';
import { CwtfaError } from '../errors.js';
import { READ_KEYS, checkReadOptions } from '../files/options.js';
import type { ReadOptions } from '../files/options.js';
import type { SavedModel } from '../model/saved/format.js';
import { split } from './flags.js';
import { keepHeapSmall } from './heap.js';
import { readModel } from './model-file.js';
import { recut } from '../model/populations.js';

interface Applying {
  readonly model: SavedModel;
  readonly reading: ReadOptions;
  readonly settings: ReturnType<typeof predictSettings>;
  /** Whether the table's rows go to a temporary file. */
  readonly spill: boolean;
}

/** Throws an error that says so if the model and the data were given in the wrong order, and otherwise the one given. */
async function explainOrder(modelFile: string, dataFile: string, error: unknown): Promise<never> {
  const swapped = await readModel(dataFile).then(
    () => true,
    () => false,
  );
  if (!swapped) throw error;
  throw new CwtfaError(
    'invalid-model',
    `The arguments are swapped: ${JSON.stringify(dataFile)} is the model. Give it first, and then the data, ${JSON.stringify(modelFile)}.`,
  );
}

export const readModelFor = (modelFile: string, dataFile: string): Promise<SavedModel> =>
  readModel(modelFile).catch((error: unknown) => explainOrder(modelFile, dataFile, error));

/** Checks the flags, and then reads the model. */
export async function beginApplying(
  modelFile: string,
  dataFile: string,
  flags: ReadOptions & PredictOptions,
): Promise<Applying> {
  const [reading, options] = split(flags, READ_KEYS);
  checkReadOptions(reading);
  const settings = predictSettings(options);
  const model = await readModelFor(modelFile, dataFile);
  const spill = options.memoryLimit !== undefined;
  if (spill) keepHeapSmall();
  return { model: recut(model, settings.populations), reading, settings, spill };
}

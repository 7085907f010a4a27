/** Checks what a saved model does to the recorded values. */
import * as z from 'zod/mini';
import { TRANSFORMS } from '../transforms.js';
import type { Preprocessing, Reading, Transform } from './format.js';
import { checkDistinct, readProbabilities } from './parse-variables.js';
import { damaged, fields, finite, list, oneOf, positive, read, share, text } from './readers.js';

const readNames = (value: unknown, path: string): string[] =>
  checkDistinct(read(list(text), value, path), path);

function readNormalize(value: unknown, path: string): NonNullable<Preprocessing['normalize']> {
  const source = read(fields, value, path);
  const columns = readNames(source.columns, `${path}.columns`);
  return {
    kind: read(oneOf(['total', 'unit']), source.kind, `${path}.kind`),
    size: read(positive, source.size, `${path}.size`),
    columns,
    shares: read(list(share, columns.length), source.shares, `${path}.shares`),
  };
}

function readTransform(value: unknown, path: string): Transform {
  const { kind, scale } = read(fields, value, path);
  return {
    kind: read(oneOf(TRANSFORMS), kind, `${path}.kind`),
    ...(scale !== undefined && { scale: read(positive, scale, `${path}.scale`) }),
  };
}

function readAdjust(value: unknown, path: string): NonNullable<Preprocessing['adjust']> {
  const source = read(fields, value, path);
  const columns = readNames(source.columns, `${path}.columns`);
  const batches = read(list(fields), source.batches, `${path}.batches`).map((batch, at) => {
    const here = `${path}.batches[${at}]`;
    const levels = readNames(batch.levels, `${here}.levels`);
    return {
      name: read(text, batch.name, `${here}.name`),
      levels,
      shares: readProbabilities(batch.shares, `${here}.shares`, levels.length),
      shifts: read(list(list(finite, columns.length), levels.length), batch.shifts, `${here}.shifts`),
    };
  });
  return { columns, batches };
}

export function readPreprocessing(value: unknown): Preprocessing {
  const { normalize, transform, chosenFrom, adjust } = read(fields, value, 'preprocessing');
  return {
    ...(normalize !== undefined && { normalize: readNormalize(normalize, 'preprocessing.normalize') }),
    ...(transform !== undefined && {
      transform: Object.fromEntries(
        Object.entries(read(fields, transform, 'preprocessing.transform')).map(([name, one]) => [
          name,
          readTransform(one, `preprocessing.transform.${name}`),
        ]),
      ),
    }),
    ...(chosenFrom !== undefined && { chosenFrom: read(positive, chosenFrom, 'preprocessing.chosenFrom') }),
    ...(adjust !== undefined && { adjust: readAdjust(adjust, 'preprocessing.adjust') }),
  };
}

const READING = z.partial(
  z.object({
    delimiter: z.string(),
    decimal: z.enum(['.', ',']),
    encoding: z.string(),
    header: z.boolean(),
    skip: z.int(),
    na: z.array(z.union([z.string(), z.number()])),
    sheet: z.union([z.string(), z.number()]),
    matrix: z.string(),
    transpose: z.boolean(),
    compensate: z.boolean(),
  }),
);

export const readReading = (value: unknown): Reading =>
  READING.safeParse(value).data ?? damaged('reading does not hold options of a file format');

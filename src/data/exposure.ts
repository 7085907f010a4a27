/** The exposure of a count, such as the time at risk. Its logarithm enters the regression with a slope of 1. */
import { CwtfaError } from '../errors.js';
import type { Frame } from '../model/frame.js';
import type { Predictor } from '../model/saved/format.js';
import { columnsOf, placeOf } from './dataset.js';
import type { Dataset } from './dataset.js';
import { meansAndDeviations } from './profile.js';

/** The same rows with the logarithm of that column, if they have it. */
export function withLogExposure(data: Dataset, name: string | undefined): Dataset {
  const [column, columns] = [data.names.findIndex((own) => own === name), columnsOf(data)];
  if (column < 0) return data;
  return {
    ...data,
    read(start, count, target) {
      data.read(start, count, target);
      for (let i = 0, at = column; i < count; i++, at += columns) {
        if (target[at] <= 0)
          throw new CwtfaError(
            'invalid-data',
            `${placeOf(data, start + i, column)} is ${target[at]}, but an exposure must be above 0. Correct it, or remove that row. If the column is a logarithm, give the exposure itself.`,
          );
        target[at] = Math.log(target[at]);
      }
    },
  };
}

/** `data` have its logarithm. One that is the same in all rows still applies to new rows, and its deviation is then as small as can be saved. */
export function describeExposure(data: Dataset, name: string, near: Frame): Predictor {
  const [column, { centre, scale }] = [data.names.indexOf(name), meansAndDeviations(data, near.centre)];
  return { name, mean: centre[column] + 0, deviation: scale[column] || Number.EPSILON, exposure: true };
}

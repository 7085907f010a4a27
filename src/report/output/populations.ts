/** The CSV files about the populations. They number them from 1, and end with their names where the model has any. */
import { nameOfPopulation } from '../../model/populations.js';
import type { SavedModel } from '../../model/saved/format.js';
import type { AcrossPopulations, Marker } from '../../results/types.js';
import { linesCsv } from './text-files.js';

type Line = { population: number } & Record<string, string | number | null>;

const csvOf = (model: SavedModel, header: string[], lines: Line[]): Iterable<string> =>
  linesCsv(
    model.populationNames ? [...header, 'population_name'] : header,
    lines.map((line) => [
      ...header.map((name) => (name === 'population' ? line.population + 1 : line[name])),
      nameOfPopulation(model, line.population),
    ]),
  );

export const markersCsv = (model: SavedModel, markers: Marker[]): Iterable<string> =>
  csvOf(
    model,
    ['population', 'column', 'median', 'effect', 'rank'],
    markers.map((one) => ({ ...one })),
  );

export const sharesCsv = (model: SavedModel, { shares = [] }: AcrossPopulations): Iterable<string> =>
  csvOf(
    model,
    ['column', 'sample', 'population', 'rows', 'share'],
    shares.map((one) => ({ ...one })),
  );

/** A line for each population and condition. The two p values are the population's, and so are repeated. */
export const conditionsCsv = (
  model: SavedModel,
  { conditionTests = [] }: AcrossPopulations,
): Iterable<string> =>
  csvOf(
    model,
    ['column', 'by', 'population', 'condition', 'samples', 'mean_share', 'p', 'adjusted_p'],
    conditionTests.flatMap(({ column, by, conditions, samples, populations }) =>
      populations.flatMap(({ population, meanShares, p, adjustedP }) =>
        conditions.map((condition, at) => ({
          column,
          by,
          population,
          condition,
          samples: samples.filter((one) => one.condition === condition).length,
          mean_share: meanShares[at],
          p,
          adjusted_p: adjustedP,
        })),
      ),
    ),
  );

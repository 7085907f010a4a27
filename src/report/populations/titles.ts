/** What populations and groups are called. Each is shown with its number from 1, and with its name or known class. */
import { hasOwnPopulations, nameOfPopulation, numbersOf, populationsOf } from '../../model/populations.js';
import type { SavedModel } from '../../model/saved/format.js';
import { capitalised, shorten } from '../text.js';

/** The headers of a table repeat the word "population" only while those words take no more letters than this. */
const HEADER_LETTERS = 30;
const NAME_LETTERS = 40;

export const unitOf = (model: SavedModel): string => (hasOwnPopulations(model) ? 'population' : 'group');

const titled = (number: number, name: string | number | undefined): string =>
  name === undefined ? String(number + 1) : `${number + 1} (${shorten(String(name), NAME_LETTERS)})`;

/** Such as "2" or "2 (T cells)". */
export function titleOf(model: SavedModel, population: number): string {
  const map = populationsOf(model);
  const known = model.components.find(({ label }, g) => map[g] === population && label !== undefined);
  return titled(population, nameOfPopulation(model, population) ?? known?.label);
}

/** Such as "Population 2 (T cells)". */
export const fullTitleOf = (model: SavedModel, population: number): string =>
  `${capitalised(unitOf(model))} ${titleOf(model, population)}`;

/** A group that is a population by itself has that population's name. */
export const titleOfGroup = (model: SavedModel, g: number): string =>
  hasOwnPopulations(model) ? titled(g, model.components[g].label) : titleOf(model, g);

/** For a table with a column for each population. */
export function headersOf(model: SavedModel): string[] {
  const [numbers, unit] = [numbersOf(model), unitOf(model)];
  return numbers.map((number, k) =>
    k === 0 || numbers.length * unit.length <= HEADER_LETTERS
      ? `${unit} ${titleOf(model, number)}`
      : titleOf(model, number),
  );
}

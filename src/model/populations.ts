/** A saved model's populations: their numbers and names, other cuts of their tree, and each row's own. */
import { CwtfaError, counted } from '../errors.js';
import { argmax, range } from './numerics/dense.js';
import { versionOf } from './saved/format.js';
import type { SavedModel } from './saved/format.js';
import { cutTree } from './tree.js';

/** Each group's population. */
export const populationsOf = ({ components }: SavedModel): number[] =>
  components.map(({ population }, g) => population ?? g);

/** The populations' numbers, in rising order. A fit numbers them from 0, and a later cut may leave gaps. */
export const numbersOf = (model: SavedModel): number[] =>
  [...new Set(populationsOf(model))].sort((a, b) => a - b);

export const countPopulations = (model: SavedModel): number => numbersOf(model).length;

/** The length of a list that has an entry at each population's number. */
export const spanOfNumbers = (model: SavedModel): number => Math.max(...populationsOf(model)) + 1;

/** The groups of each population, in the order of `numbersOf`. */
export function membersOf(model: SavedModel): number[][] {
  const map = populationsOf(model);
  return numbersOf(model).map((number) => range(map.length).filter((g) => map[g] === number));
}

/** False if each population is the group of its own number. A report then speaks of groups alone. */
export const hasOwnPopulations = (model: SavedModel): boolean =>
  populationsOf(model).some((number, g) => number !== g);

export const nameOfPopulation = ({ populationNames }: SavedModel, number: number): string | null =>
  populationNames?.at(number) ?? null;

/** Names by the list of a population's groups, which identifies it at any cut. */
export type Names = Map<string, string>;

export function namesIn(model: SavedModel): Names {
  const members = membersOf(model);
  return new Map(
    numbersOf(model).flatMap((number, k) => {
      const name = nameOfPopulation(model, number);
      return name === null ? [] : [[members[k].join(), name] as const];
    }),
  );
}

/** The same groups in the populations of `map`, which take what names there are for them. */
export function withMap(model: SavedModel, map: number[], names: Names): SavedModel {
  const mapped = {
    ...model,
    components: model.components.map((component, g) => ({ ...component, population: map[g] })),
  };
  delete mapped.populationNames;
  const populationNames = range(spanOfNumbers(mapped)).map(
    (number) =>
      names.get(
        range(map.length)
          .filter((g) => map[g] === number)
          .join(),
      ) ?? null,
  );
  const named = populationNames.some((name) => name !== null) ? { ...mapped, populationNames } : mapped;
  return { ...named, version: versionOf(named) };
}

/** Each group's population at a cut, numbered by falling proportion. */
export const mapAt = ({ merges = [], components }: SavedModel, count: number): number[] =>
  cutTree(
    merges,
    components.map(({ proportion }) => proportion),
    count,
  );

/**
 * The same cut, in which a population that has not changed keeps its number. It is reached one merge at a time. A merged
 * population takes the lower number; of a divided one, the larger part keeps the number and the smaller gets a new one.
 */
export function steadyMapAt(model: SavedModel, count: number): number[] {
  let numbers = populationsOf(model);
  for (let present = countPopulations(model); present !== count;) {
    present += Math.sign(count - present);
    const [before, map, given] = [numbers, mapAt(model, present), [] as number[]];
    for (const k of range(present)) {
      const least = Math.min(...before.filter((_, g) => map[g] === k));
      given.push(given.includes(least) ? Math.max(...before, ...given) + 1 : least);
    }
    numbers = map.map((k) => given[k]);
  }
  return numbers;
}

/** A saved model with its tree cut elsewhere. One that a user has named, cut or refined keeps its numbers. */
export function recut(model: SavedModel, wanted: 'auto' | 'none' | number | undefined): SavedModel {
  if (wanted === undefined || wanted === 'auto') return model;
  const most = model.components.length;
  const least = most - (model.merges?.length ?? 0);
  const count = wanted === 'none' ? most : wanted;
  const isEdited = model.populationNames ?? model.replaced ?? spanOfNumbers(model) > countPopulations(model);
  if (count >= least && count <= most)
    return withMap(model, (isEdited && model.merges ? steadyMapAt : mapAt)(model, count), namesIn(model));
  const cause = model.merges
    ? `the model's ${counted(most, 'group')} can make ${least} to ${most}. Choose one of those`
    : `the model has ${counted(most, 'group')} and no tree of merges. Fit it again with populations set to auto`;
  throw new CwtfaError('invalid-option', `populations is ${count}, but ${cause}.`);
}

/** Each group's population before the first refinement, then after each one. */
function mapsByRefinement(model: SavedModel): number[][] {
  const { components, replaced = [] } = model;
  const descends = (refinement: number, from: number): boolean =>
    refinement === from ||
    replaced.some((group) => group.replacedBy === refinement && descends(group.refinement ?? 0, from));
  const maps = [populationsOf(model)];
  for (let last = Math.max(0, ...replaced.map(({ replacedBy }) => replacedBy)); last > 0; last--) {
    const [after] = maps;
    const parts = after.filter((_, g) => descends(components[g].refinement ?? 0, last));
    maps.unshift(after.map((number) => (parts.includes(number) ? parts[0] : number)));
  }
  return maps;
}

/**
 * From a row's responsibilities, which begin at `at`: the population with the highest sum. The parts of a refined
 * population first count as one, so that dividing it moves no row to another.
 */
export function populationFinder(
  model: SavedModel,
): (responsibilities: ArrayLike<number>, at?: number) => number {
  const maps = mapsByRefinement(model);
  const sums = new Float64Array(spanOfNumbers(model));
  return (responsibilities, at = 0) => {
    let chosen = -1;
    for (let level = 0; level < maps.length; level++) {
      const map = maps[level];
      sums.fill(0);
      for (let g = 0; g < map.length; g++)
        if (level === 0 || maps[level - 1][g] === chosen) sums[map[g]] += responsibilities[at + g];
      chosen = argmax(sums);
    }
    return chosen;
  };
}

/** The same row's probability for each population, by its number. The list is valid until the next call. */
export function probabilityFinder(
  model: SavedModel,
): (responsibilities: ArrayLike<number>, at?: number) => Float64Array {
  const map = populationsOf(model);
  const sums = new Float64Array(spanOfNumbers(model));
  return (responsibilities, at = 0) => {
    sums.fill(0);
    for (let g = 0; g < map.length; g++) sums[map[g]] = Math.min(1, sums[map[g]] + responsibilities[at + g]);
    return sums;
  };
}

/** Checks a saved model's populations: their numbers and names, their tree of merges, and their refinements. */
import * as z from 'zod/mini';
import { LIMITS } from '../../limits.js';
import { range } from '../numerics/dense.js';
import { cutTree } from '../tree.js';
import type { Component, Replaced, SavedModel } from './format.js';
import { damaged, list, oneOf, read, text, wholeNumber } from './readers.js';
import type { Fields } from './readers.js';

export function readPopulations(
  entries: Fields[],
  { merges: tree, populationNames, version }: Fields,
  components: Component[],
): Pick<SavedModel, 'merges' | 'components' | 'populationNames'> {
  const names = populationNames !== undefined && {
    populationNames: read(list(z.nullable(text)), populationNames, 'populationNames'),
  };
  if (tree === undefined && entries.every(({ population }) => population === undefined))
    return { ...names, components };
  const group = oneOf(range(components.length));
  const mayHaveGaps = Number(version) > 4;
  const map = entries.map(({ population }, g) =>
    read(mayHaveGaps ? wholeNumber(0, LIMITS.populations) : group, population, `components[${g}].population`),
  );
  if (!mayHaveGaps && new Set(map).size <= Math.max(...map))
    damaged('the populations are not numbered from 0 without gaps');
  const mapped = components.map((component, g) => ({ ...component, population: map[g] }));
  if (tree === undefined) return { ...names, components: mapped };
  const merges = read(list(list(group, 2)), tree, 'merges') as [number, number][];
  const left = components.length - merges.length;
  if (new Set(cutTree(merges, map, left)).size !== left)
    damaged('merges joins groups that it has joined before');
  return { ...names, merges, components: mapped };
}

/** Every refinement must have groups of its own, and stand in the place of some that came before it. */
export function checkRefinements(components: Component[], replaced: Replaced[]): void {
  const all = [...components, ...replaced];
  const count = Math.max(
    ...all.map(({ refinement = 0 }) => refinement),
    ...replaced.map(({ replacedBy }) => replacedBy),
  );
  const isSound =
    replaced.every(({ refinement = 0, replacedBy }) => refinement < replacedBy) &&
    range(count).every(
      (before) =>
        all.some(({ refinement }) => refinement === before + 1) &&
        replaced.some(({ replacedBy }) => replacedBy === before + 1),
    );
  if (!isSound) damaged('its refinements do not match the groups that they replaced');
}

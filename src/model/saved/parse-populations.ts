/** Checks a saved model's populations and its tree of merges. */
import { range } from '../numerics/dense.js';
import { cutTree } from '../tree.js';
import type { Component, SavedModel } from './format.js';
import { damaged, list, oneOf, read } from './readers.js';
import type { Fields } from './readers.js';

export function readPopulations(
  entries: Fields[],
  tree: unknown,
  components: Component[],
): Pick<SavedModel, 'merges' | 'components'> {
  if (tree === undefined && entries.every(({ population }) => population === undefined))
    return { components };
  const group = oneOf(range(components.length));
  const map = entries.map(({ population }, g) => read(group, population, `components[${g}].population`));
  if (new Set(map).size <= Math.max(...map)) damaged('the populations are not numbered from 0 without gaps');
  const mapped = components.map((component, g) => ({ ...component, population: map[g] }));
  if (tree === undefined) return { components: mapped };
  const merges = read(list(list(group, 2)), tree, 'merges') as [number, number][];
  const left = components.length - merges.length;
  if (new Set(cutTree(merges, map, left)).size !== left)
    damaged('merges joins groups that it has joined before');
  return { merges, components: mapped };
}

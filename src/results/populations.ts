/** A result's populations: their place in the saved model, each row's own, and what the user should know of them. */
import { CwtfaError, counted } from '../errors.js';
import { versionOf } from '../model/saved/format.js';
import type { SavedModel } from '../model/saved/format.js';
import { cutTree, restrictTree } from '../model/tree.js';
import type { Tree } from '../model/tree.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { argmax } from '../model/numerics/dense.js';
import type { Populations } from '../options/types.js';
import type { RouteOutcome } from '../populations/answer.js';
import type { RowTable } from './rows/row-sinks.js';

export const ROUTES = {
  graph: "the graph of the rows' nearest neighbours",
  scores: 'a walk on the principal components',
};

/** Each group's population. */
export const populationsOf = ({ components }: SavedModel): number[] =>
  components.map(({ population }, g) => population ?? g);

export const countPopulations = (model: SavedModel): number => Math.max(...populationsOf(model)) + 1;

/** Whether any population has several groups. Otherwise a report speaks of groups alone. */
export const hasMerges = ({ model }: { model: SavedModel }): boolean =>
  countPopulations(model) < model.components.length;

function cutAt(model: SavedModel, count: number): SavedModel {
  const map = cutTree(
    model.merges ?? [],
    model.components.map(({ proportion }) => proportion),
    count,
  );
  const cut = {
    ...model,
    components: model.components.map((component, g) => ({ ...component, population: map[g] })),
  };
  return { ...cut, version: versionOf(cut) };
}

/** `order` has the tree's number for each of the model's groups. A number of populations that the tree lacks becomes the nearest that it has. */
export function withPopulations(
  model: SavedModel,
  tree: Tree,
  order: number[],
  wanted: Populations,
): SavedModel {
  const { merges, count } = restrictTree(tree, order.length, order);
  const nearest =
    typeof wanted === 'number'
      ? Math.max(order.length - merges.length, Math.min(order.length, wanted))
      : count;
  return cutAt({ ...model, merges }, nearest);
}

/** A saved model with its tree cut elsewhere. */
export function recut(model: SavedModel, wanted: Populations | undefined): SavedModel {
  if (wanted === undefined || wanted === 'auto') return model;
  const most = model.components.length;
  const least = most - (model.merges?.length ?? 0);
  const count = wanted === 'none' ? most : wanted;
  if (count >= least && count <= most) return cutAt(model, count);
  const cause = model.merges
    ? `the model's ${counted(most, 'group')} can make ${least} to ${most}. Choose one of those`
    : `the model has ${counted(most, 'group')} and no tree of merges. Fit it again with populations set to auto`;
  throw new CwtfaError('invalid-option', `populations is ${count}, but ${cause}.`);
}

/** From a row's responsibilities, which begin at `at`: the population with the highest sum. */
export function populationFinder(
  model: SavedModel,
): (responsibilities: ArrayLike<number>, at?: number) => number {
  const map = populationsOf(model);
  const sums = new Float64Array(countPopulations(model));
  return (responsibilities, at = 0) => {
    sums.fill(0);
    for (let g = 0; g < map.length; g++) sums[map[g]] += responsibilities[at + g];
    return argmax(sums);
  };
}

export function populationsOfRows(model: SavedModel, responsibilities: number[][]): number[] {
  const find = populationFinder(model);
  return responsibilities.map((row) => find(row));
}

export function populationsOfTable(model: SavedModel, { clusters, numbers }: RowTable): Uint8Array {
  const find = populationFinder(model);
  return new Uint8Array(clusters.length).map((_, row) => {
    const at = numbers.locate(row);
    return find(numbers.block, at);
  });
}

export function notesOnPopulations(
  model: SavedModel,
  wanted: Populations,
  outcome: RouteOutcome | undefined,
  keepsGroups: boolean,
): Note[] {
  const [groups, count] = [model.components.length, countPopulations(model)];
  const notes: Note[] = [];
  if (outcome?.isFitted === false)
    notes.push(
      note(
        'populations',
        `There are ${outcome.count} populations by ${ROUTES[outcome.route]}, but their groups have no sound fit in these columns, so this is the walk's answer. Set groups to ${outcome.count} to look for them.`,
        { groups: outcome.count },
      ),
    );
  if (outcome?.isFitted)
    notes.push(
      note(
        'graph-route',
        `The groups come from ${ROUTES[outcome.route]}. Their fit was stopped early on purpose, since further iterations blur the boundaries, so its parameters are no maximum of the likelihood. For the model that the criterion chooses, set populations to none.`,
        { populations: 'none' },
      ),
    );
  if (keepsGroups)
    notes.push(
      note(
        'populations',
        `The ${groups} groups fit clearly better than one, but the rows are too few to show a gap between them. They may be classes, or the shape of one skewed population. If the columns are skewed, --transform auto tells these apart.`,
        { transform: 'auto' },
      ),
    );
  if (wanted === 'auto' && count === 1 && groups > 1)
    notes.push(
      note(
        'one-population',
        `No boundary lies between the ${groups} groups, so they only follow the shape of one population. To divide the rows all the same, set populations to a number, or to none for the groups.`,
        { populations: 'none' },
      ),
    );
  if (typeof wanted === 'number' && wanted > count)
    notes.push(
      note(
        'populations',
        `There are only ${counted(groups, 'group')}, too few for ${wanted} populations. Set groups to ${wanted}.`,
        { groups: wanted },
      ),
    );
  if (typeof wanted === 'number' && wanted < count)
    notes.push(
      note(
        'populations',
        `Known classes are never merged, so there are ${count} populations and not ${wanted}.`,
      ),
    );
  return notes;
}

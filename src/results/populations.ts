/** A result's populations: their place in the saved model, each row's own, and what the user should know of them. */
import { counted } from '../errors.js';
import {
  countPopulations,
  hasOwnPopulations,
  mapAt,
  populationFinder,
  probabilityFinder,
  withMap,
} from '../model/populations.js';
import type { SavedModel } from '../model/saved/format.js';
import { restrictTree } from '../model/tree.js';
import type { Tree } from '../model/tree.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import type { Populations } from '../options/types.js';
import type { RouteOutcome } from '../populations/answer.js';
import type { RowResults } from './types.js';

const ROUTES = {
  graph: "the graph of the rows' nearest neighbours",
  scores: 'a search on the principal components',
};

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
  const merged = { ...model, merges };
  return withMap(merged, mapAt(merged, nearest), new Map());
}

/** The library's results with each row's probability for each population. That list is as large as the responsibilities, so it is made when it is first read. */
export function withProbabilities<Result extends Pick<RowResults, 'responsibilities'>>(
  result: Result,
  model: SavedModel,
): Result & Pick<RowResults, 'populationProbabilities'> {
  const { responsibilities } = result;
  const find = probabilityFinder(model);
  let known = hasOwnPopulations(model) ? undefined : responsibilities;
  return {
    ...result,
    get populationProbabilities() {
      return (known ??= responsibilities.map((row) => [...find(row)]));
    },
  };
}

export function populationsOfRows(model: SavedModel, responsibilities: number[][]): number[] {
  const find = populationFinder(model);
  return responsibilities.map((row) => find(row));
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
        `There are ${outcome.count} populations by ${ROUTES[outcome.route]}, but their groups have no sound fit in these columns, so this is the model that the search found best. Set groups to ${outcome.count} to look for them.`,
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

/** What a model does to the recorded values, in words. */
import { shortName } from './columns.js';
import { counted, listOf } from '../errors.js';
import type { SavedModel } from '../model/saved/format.js';
import { shiftsNothing, spell, transformOf } from '../model/transforms.js';
import { figure, shorten } from './text.js';

function describeTransforms(model: SavedModel): string | false {
  const byKind = new Map<string, string[]>();
  for (const [name, transform] of Object.entries(model.preprocessing?.transform ?? {})) {
    const names = byKind.get(spell(transform)) ?? [];
    byKind.set(spell(transform), names);
    names.push(shortName(model, name));
  }
  const isAll = (names: string[]): boolean =>
    names.length === model.covariates.length && model.covariates.every((name) => transformOf(model, name));
  const parts = [...byKind].map(([kind, names]) =>
    byKind.size === 1 && isAll(names) ? `${kind} for every covariate` : `${kind} for ${listOf(names, 4)}`,
  );
  return (
    parts.length > 0 &&
    `The ${parts.length > 1 ? 'transforms are' : 'transform is'} ${listOf(parts, 6, '; ')}.`
  );
}

export function describePreprocessing(model: SavedModel): string {
  const { normalize, chosenFrom, adjust } = model.preprocessing ?? {};
  const batches = (adjust?.batches ?? [])
    .filter((batch) => !shiftsNothing(batch))
    .map(({ name, levels }) => `${shorten(name)} (${counted(levels.length, 'level')})`);
  return [
    normalize &&
      `Each row was scaled to ${normalize.kind === 'unit' ? 'length 1' : `a total of ${figure(normalize.size, 4)}`}.`,
    describeTransforms(model),
    chosenFrom && `The covariates are the most variable of ${counted(chosenFrom, 'column')}.`,
    batches.length > 0 && `A shift was taken out for each ${listOf(batches)}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

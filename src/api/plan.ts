/** From the settings and the data to the candidates and the user's start. */
import type { Capacity } from '../../kernels/engine.js';
import { checkLabels } from '../data/input.js';
import { encodeLabels } from '../data/prepare.js';
import type { Prepared } from '../data/prepare.js';
import { CwtfaError, counted, listOf, show } from '../errors.js';
import { LIMITS, checkLimit } from '../limits.js';
import { MODEL_CODES } from '../model/codes.js';
import { selectGroups } from '../model/convert.js';
import type { SavedModel } from '../model/format.js';
import type { Model } from '../model/parameters.js';
import { fromSaved } from '../model/saved.js';
import { mostFactors } from '../model/spec.js';
import { range } from '../numerics/dense.js';
import { buildGrid, candidatesOf } from '../search/grid.js';
import type { Cell, Candidate } from '../search/grid.js';
import type { FitSettings } from './options.js';

export interface Plan {
  readonly cells: Cell[];
  readonly candidates: Candidate[];
  readonly capacity: Capacity;
  /** A model, or a group for each of all rows. */
  readonly init: Model | Int32Array | undefined;
}

function conflict(message: string): never {
  throw new CwtfaError('invalid-option', message);
}

function startingModel(saved: SavedModel, { names, data, frame, classes }: Prepared): Model {
  if (saved.covariates.length !== names.length || (saved.response === null) !== (data.response === null)) {
    const describe = (count: number, response: string | null): string =>
      `${counted(count, 'covariate')} and ${response === null ? 'no' : 'a'} response`;
    conflict(
      `The init model has ${describe(saved.covariates.length, saved.response)}, but the data have ${describe(names.length, data.response)}. Use the same columns.`,
    );
  }
  // Columns are matched by name where the names allow it, and otherwise by position.
  const positions = new Map(saved.covariates.map((name, j) => [name, j]));
  const order = names.every((name) => positions.has(name))
    ? names.map((name) => positions.get(name) ?? 0)
    : range(names.length);
  const pick = <Value>(list: Value[]): Value[] => order.map((j) => list[j]);
  const components = saved.components.map((one) => ({
    ...one,
    mean: pick(one.mean),
    loadings: pick(one.loadings),
    noise: pick(one.noise),
    slopes: one.slopes && pick(one.slopes),
  }));
  const labelled = classes.map((label) => components.findIndex((component) => component.label === label));
  if (labelled.includes(-1))
    conflict(
      `The init model has no group labelled ${show(classes[labelled.indexOf(-1)])}. Start from a model that was fitted with the same labels, or leave out init.`,
    );
  return selectGroups(fromSaved({ ...saved, components }, frame), [
    ...labelled,
    ...range(components.length).filter((g) => !labelled.includes(g)),
  ]);
}

function agree(name: string, given: number[] | undefined, implied: number): number[] {
  if (given?.some((size) => size !== implied))
    conflict(
      `init has ${implied} ${name}, but ${name} is ${given.join(', ')}. Leave ${name} out, or make them agree.`,
    );
  return [implied];
}

function defaultGroups({ classes, size }: Prepared): number[] {
  return classes.length > 1 ? [classes.length] : [1, 2, 3, 4, 5].filter((groups) => groups <= size);
}

function defaultFactors(covariates: number): number[] {
  const identified = [1, 2, 3].filter((factors) => factors <= mostFactors(covariates, false));
  return identified.length > 0 ? identified : range(covariates);
}

function checkSizes(
  groups: number[],
  factors: number[],
  models: number,
  { names, size, columns }: Prepared,
): void {
  const [mostGroups, mostFactorsAsked] = [Math.max(...groups), Math.max(...factors)];
  checkLimit(
    'Groups',
    mostGroups,
    LIMITS.groups,
    'Check that the labels or the starting partition name classes, not rows.',
  );
  if (groups[0] > size)
    conflict(
      `There are more groups (${groups[0]}) than rows (${size}). Choose from 1 to ${Math.max(1, Math.floor(size / 4))} groups.`,
    );
  if (factors[0] >= names.length) {
    conflict(
      `factors is ${factors[0]}, but must be less than the number of covariates (${names.length}). Choose from 0 to ${names.length - 1}.`,
    );
  }
  checkLimit(
    'Candidates',
    groups.length * factors.length * models,
    LIMITS.candidates,
    'Search fewer groups, factors or models.',
  );
  checkLimit(
    'Groups × (factors + 4) × columns',
    mostGroups * (mostFactorsAsked + 4) * columns.length,
    LIMITS.modelSize,
    'Fit fewer groups, factors or columns.',
  );
}

export function planFit(settings: FitSettings, prepared: Prepared): Plan {
  const { data, names, size, classes } = prepared;
  let { groups, factors } = settings;
  let init: Plan['init'];
  if (settings.init?.model) {
    init = startingModel(settings.init.model, prepared);
    [groups, factors] = [
      agree('groups', groups, init.spec.groups),
      agree('factors', factors, init.spec.factors),
    ];
  } else if (settings.init) {
    const partition = encodeLabels(checkLabels(settings.init.partition, 'init', data.rows));
    if (partition.classes.length === 0)
      conflict('init gives no row a group. Pass a group for each row, or leave it out.');
    [init, groups] = [partition.codes, agree('groups', groups, partition.classes.length)];
  }
  groups ??= defaultGroups(prepared);
  factors ??= defaultFactors(names.length);
  const models = settings.models ?? (settings.init?.model ? [settings.init.model.model] : MODEL_CODES);
  checkSizes(groups, factors, models.length, prepared);
  const slopes = data.response === null ? 'none' : settings.slopes;
  const cells = buildGrid({
    groups,
    factors,
    models,
    slopes,
    tails: settings.tails,
    df: settings.df,
    covariates: names.length,
    size,
    classes: classes.length,
  });
  const candidates = candidatesOf(cells);
  if (candidates.length === 0) {
    const reasons = listOf([...new Set(cells.map(({ skipped }) => skipped ?? ''))], 3);
    throw new CwtfaError(
      'no-sound-fit',
      `No candidate can be fitted: ${reasons}. Try fewer groups or factors, other models${slopes === 'none' ? '' : ', or slopes auto with joint tails'}.`,
    );
  }
  const most = (name: keyof Capacity): number =>
    candidates.reduce((largest, { spec }) => Math.max(largest, spec[name]), 0);
  return { cells, candidates, capacity: { groups: most('groups'), factors: most('factors') }, init };
}

/** From the settings and the data to the candidates and the user's start. */
import type { Capacity } from '../../kernels/engine.js';
import { checkLabels } from '../data/input.js';
import { encodeLabels } from '../data/prepare.js';
import type { Prepared } from '../data/prepare.js';
import { CwtfaError, counted, show } from '../errors.js';
import { LIMITS, checkLimit } from '../limits.js';
import { MODEL_CODES } from '../model/codes.js';
import type { SavedModel } from '../model/saved/format.js';
import { selectGroups } from '../model/parameters.js';
import type { Model } from '../model/parameters.js';
import { fromSaved } from '../model/saved/components.js';
import { mostFactors, tailsOf } from '../model/spec.js';
import type { Variables } from '../model/variables.js';
import { range } from '../model/numerics/dense.js';
import { Candidates, rowsForFullSlopes } from './candidates.js';
import type { CandidateRequest } from './candidates.js';
import type { Workload } from '../run/placed-data.js';
import { passWork } from '../model/work.js';
import { checkFeasible } from './obstacles.js';
import { hasSample, likelyWork } from './budget.js';
import type { FitSettings } from '../options/settings.js';
import { checkSeparateTails } from '../data/separate-tails.js';

/** What `search: 'full'` tries, of the sizes that are not named. */
const FULL_GRID = { groups: [1, 2, 3, 4, 5], factors: [1, 2, 3] };
/** A walk's engines first have room for these sizes, which most walks on large data stay within. */
const WALK_CAPACITY = { groups: 8, factors: 6 };

/**
 * A grid uses one thread if one pass of all its candidates is less work than this, since starting a worker would take
 * longer than the fit.
 */
const THREADS_WORTHWHILE = 4e6;

/** The sizes to try. Those that are undefined are to be found. */
export interface NamedSizes {
  readonly groups: number[] | undefined;
  readonly factors: number[] | undefined;
}

export interface Plan extends Workload {
  readonly method: 'walk' | 'grid';
  readonly named: NamedSizes;
  /** The candidates of a grid, or the first ones of a walk, which adds to them. */
  readonly candidates: Candidates;
  /** A model, or a group for each of all rows. */
  readonly init: Model | Int32Array | undefined;
}

function conflict(message: string): never {
  throw new CwtfaError('invalid-option', message);
}

function startingModel(saved: SavedModel, { names, data, frame, classes, variables }: Prepared): Model {
  const describe = ({ categorical = [], predictors = [] }: Variables): string =>
    JSON.stringify([categorical, predictors].map((list) => list.map(({ name, levels }) => [name, levels])));
  if (describe(saved) !== describe(variables))
    conflict(
      'The init model has other categorical columns, levels or predictors than the data. Give the columns the same roles, in the same order.',
    );
  if (saved.family !== variables.family)
    conflict(
      `The init model's family is ${saved.family ?? 'gaussian'}. Leave out family or init, or make them agree.`,
    );
  if (saved.covariates.length !== names.length || (saved.response === null) !== (data.response === null)) {
    const sizeOf = (count: number, response: string | null): string =>
      `${counted(count, 'covariate')} and ${response === null ? 'no' : 'a'} response`;
    conflict(
      `The init model has ${sizeOf(saved.covariates.length, saved.response)}, but the data have ${sizeOf(names.length, data.response)}. Use the same columns.`,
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
    slopes: one.slopes && !saved.predictors ? pick(one.slopes) : one.slopes,
  }));
  const labelled = classes.map((label) => components.findIndex((component) => component.label === label));
  if (labelled.includes(-1))
    conflict(
      `The init model has no group labelled ${show(classes[labelled.indexOf(-1)])}. Start from a model that was fitted with the same labels, or leave out init.`,
    );
  return selectGroups(
    fromSaved({ ...variables, model: saved.model, tails: saved.tails, components }, frame),
    [...labelled, ...range(components.length).filter((g) => !labelled.includes(g))],
  );
}

function agree(name: string, given: number[] | undefined, implied: number): number[] {
  if (given?.some((size) => size !== implied))
    conflict(
      `init has ${implied} ${name}, but ${name} is ${given.join(', ')}. Leave ${name} out, or make them agree.`,
    );
  return [implied];
}

function fullGridFactors(covariates: number): number[] {
  const identified = FULL_GRID.factors.filter((factors) => factors <= mostFactors(covariates, false));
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
  if (factors[0] > 0 && names.length === 0)
    conflict(`factors is ${factors[0]}, but there are no numeric covariates to have factors. Leave it out.`);
  if (factors[0] >= Math.max(1, names.length)) {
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

/** The sizes that the options, the start or the known classes fix. */
function namedSizes(settings: FitSettings, init: Plan['init'], prepared: Prepared): NamedSizes {
  let { groups, factors } = settings;
  if (init instanceof Int32Array) groups = agree('groups', groups, 1 + init.reduce((a, b) => Math.max(a, b)));
  else if (init) {
    groups = agree('groups', groups, init.spec.groups);
    factors = agree('factors', factors, init.spec.factors);
  }
  if (prepared.names.length === 0) factors ??= [0];
  if (prepared.classes.length > 1) groups ??= [prepared.classes.length];
  if (settings.search === 'auto') return { groups, factors };
  return {
    groups: groups ?? FULL_GRID.groups.filter((count) => count <= prepared.size),
    factors: factors ?? fullGridFactors(prepared.names.length),
  };
}

function startOf({ init }: FitSettings, prepared: Prepared): Plan['init'] {
  if (!init) return undefined;
  if (init.model) return startingModel(init.model, prepared);
  const { classes, codes } = encodeLabels(checkLabels(init.partition, 'init', prepared.data.rows));
  if (classes.length === 0)
    conflict('init gives no row a group. Pass a group for each row, or leave it out.');
  return codes;
}

function slopesFor(
  { slopes }: FitSettings,
  { data, ownPredictors, names, layout, responses }: Prepared,
): CandidateRequest['slopes'] {
  if (data.response === null) return 'none';
  if (slopes === 'shrunk') {
    // Shrunk slopes replace those that the search ends with. So the search may use slopes on the factors, even where
    // the predictors are named.
    const areRowsFew = responses < rowsForFullSlopes({ groups: 1, layout, covariates: names.length });
    return names.length > 0 && (!ownPredictors || areRowsFew) ? 'auto' : 'full';
  }
  if (!ownPredictors && names.length > 0) return slopes === 'shared' ? 'factors' : slopes;
  if (slopes === 'auto' || slopes === 'full') return 'full';
  return conflict(
    `Slopes on the factors regress the response on the factors alone, ${ownPredictors ? 'so they cannot take chosen predictors' : 'and without covariates there are none'}. Use full slopes.`,
  );
}

export function planFit(settings: FitSettings, prepared: Prepared): Plan {
  const { names, classes, columns } = prepared;
  const slopes = slopesFor(settings, prepared);
  const tails = tailsOf({
    tails: settings.tails,
    covariates: names.length,
    slopes: slopes === 'auto' ? 'full' : slopes,
    layout: prepared.layout,
  });
  checkSeparateTails(
    { tails, covariates: names.length },
    prepared,
    'Use joint tails, or set missing to drop.',
  );
  const init = startOf(settings, prepared);
  const named = namedSizes(settings, init, prepared);
  const models = settings.models ?? (settings.init?.model ? [settings.init.model.model] : MODEL_CODES);
  const method = named.groups && named.factors ? 'grid' : 'walk';
  const candidates = new Candidates({
    models,
    slopes,
    slopesFollowLoadings: settings.slopes === 'shared',
    method,
    comparesSlopes: method === 'walk' || (settings.search === 'full' && !settings.namesModel),
    tails,
    df: settings.df,
    covariates: names.length,
    layout: prepared.layout,
    responses: prepared.responses,
    classes: classes.length,
  });
  // A walk begins with the smallest sizes. F models need a factor.
  const groups = named.groups ?? [1];
  const factors = named.factors ?? [models.every((code) => code[1] === 'F') && names.length > 1 ? 1 : 0];
  checkSizes(groups, factors, models.length, prepared);
  for (const g of groups) for (const q of factors) candidates.at({ groups: g, factors: q });
  const most = (name: keyof Capacity): number =>
    candidates.all.reduce((largest, { spec }) => Math.max(largest, spec[name]), 0);
  const roomy = WALK_CAPACITY.groups * (WALK_CAPACITY.factors + 4) * columns.length < LIMITS.modelSize / 10;
  const sizeOf = (name: keyof Capacity): number => (named[name] || !roomy ? most(name) : WALK_CAPACITY[name]);
  const capacity = { groups: sizeOf('groups'), factors: sizeOf('factors') };
  return {
    method,
    named,
    candidates,
    capacity,
    likelyWork: likelyWork(
      method === 'walk' ? undefined : candidates.all.map(({ spec }) => spec),
      { ...capacity, width: columns.length },
      prepared.data.rows,
      settings,
    ),
    isSmall: !hasSample(prepared.data.rows, most('groups'), columns.length),
    threadsFor(rows) {
      if (method === 'walk' || settings.bootstrap !== undefined) return settings.threads;
      const work = candidates.all.reduce((sum, { spec }) => sum + passWork(spec, rows), 0);
      return work < THREADS_WORTHWHILE ? 1 : settings.threads;
    },
    init,
  };
}

/** All that a search needs, but for a place to run. */
export interface Task {
  readonly prepared: Prepared;
  readonly settings: FitSettings;
  readonly plan: Plan;
}

export function taskFor(settings: FitSettings, prepared: Prepared): Task {
  const plan = planFit(settings, prepared);
  checkFeasible(plan.candidates);
  return { prepared, settings, plan };
}

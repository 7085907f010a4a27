/** Checks the options and fills in the defaults that do not depend on the data. */
import { platform } from '#platform';
import { BACKENDS } from '../backends/names.js';
import type { ColumnRoles } from '../data/dataset.js';
import { isList } from '../data/input.js';
import type { Data } from '../data/input.js';
import type { Rounding } from '../data/rounding.js';
import { WEIGHT_KINDS } from '../data/weights.js';
import { CwtfaError, show } from '../errors.js';
import { LIMITS } from '../limits.js';
import { MODEL_CODES, TAILS } from '../model/codes.js';
import type { ModelCode } from '../model/codes.js';
import type { SavedModel } from '../model/saved/format.js';
import { parseModel } from '../model/saved/parse.js';
import { DF_RANGE } from '../model/spec.js';
import type { Family } from '../model/spec.js';
import type { QueueSettings } from './queue-options.js';
import { CRITERIA } from '../estimate/criteria.js';
import { badOption, between, checkKeys, choice, ifGiven, several, whole } from './checks.js';
import { backendHint, modelHint } from './other-names.js';
import { queueSettings } from './queue-options.js';
import type { FitOptions, PredictOptions, TestOptions } from '../results/types.js';

const PREDICT_KEYS = [
  'level',
  'missing',
  'backend',
  'outlierLevel',
  'deviceMemory',
  'memoryLimit',
  'signal',
] satisfies (keyof PredictOptions)[];
export const FIT_KEYS = [
  'covariates',
  'categorical',
  'predictors',
  'rounding',
  'weightKind',
  'groups',
  'factors',
  'models',
  'tails',
  'df',
  'slopes',
  'standardize',
  'criterion',
  'search',
  'budget',
  'starts',
  'seed',
  'init',
  'algorithm',
  'tolerance',
  'maxIterations',
  'threads',
  'queue',
  'queueFolder',
  'queueTimeout',
  'onProgress',
  'onAbort',
  'bootstrap',
  ...PREDICT_KEYS,
] satisfies (keyof FitOptions)[];

/** As for a column's spread. */
const LARGEST_STEP = 1e60;
/** Node and the library take most of this by themselves. */
const LEAST_MEMORY_LIMIT = 128e6;

function readLevel(level: unknown): number {
  if (typeof level === 'number' && level > 0 && level < 1) return level;
  const hint =
    typeof level === 'number' && level > 1 && level < 100 ? ` For ${level}%, write ${level / 100}.` : '';
  return badOption('level', level, 'a probability between 0 and 1, such as 0.95', hint);
}

function sharedSettings({
  level,
  missing,
  backend,
  outlierLevel,
  deviceMemory,
  memoryLimit,
  signal,
}: PredictOptions) {
  if (signal !== undefined && typeof (signal as Partial<AbortSignal> | null)?.aborted !== 'boolean')
    badOption('signal', signal, 'an AbortSignal');
  return {
    level: ifGiven(level, readLevel),
    missing: ifGiven(missing, (given) => choice('missing', given, ['drop', 'fit'] as const)),
    backend: choice('backend', backend, ['auto', ...BACKENDS], 'auto', backendHint),
    outlierLevel: between('outlierLevel', outlierLevel ?? 0.01, 1e-12, 0.5),
    deviceMemory: between('deviceMemory', deviceMemory ?? 2 ** 31, 0, Infinity),
    memoryLimit: ifGiven(memoryLimit, (bytes) =>
      typeof bytes === 'number' && bytes >= LEAST_MEMORY_LIMIT
        ? bytes
        : badOption('memoryLimit', bytes, 'at least 128e6 bytes (128 MB)'),
    ),
    signal,
  };
}

export type PredictSettings = ReturnType<typeof sharedSettings>;

export function predictSettings(options: PredictOptions): PredictSettings {
  checkKeys(options, PREDICT_KEYS);
  return sharedSettings(options);
}

export function imputeSettings(options: PredictOptions): PredictSettings {
  checkKeys(
    options,
    PREDICT_KEYS.filter((key) => key !== 'level'),
  );
  return sharedSettings(options);
}

function readDf(df: unknown): Family['df'] {
  if (df === 'free' || df === 'equal' || (typeof df === 'number' && df >= DF_RANGE[0] && df <= DF_RANGE[1]))
    return df;
  return badOption(
    'df',
    df,
    `free, equal, or a number from ${DF_RANGE.join(' to ')}`,
    df === Infinity ? ' For no heavy tails, set tails to gaussian.' : '',
  );
}

function readRounding(rounding: unknown): Rounding {
  if (rounding === 'auto' || rounding === 'none') return rounding;
  const step = (name: string, value: unknown): number => between(name, value, 0, LARGEST_STEP);
  if (typeof rounding === 'number') return step('rounding', rounding);
  if (typeof rounding !== 'object' || rounding === null || Array.isArray(rounding))
    return badOption('rounding', rounding, 'auto, none, a step, or steps by column name');
  return Object.fromEntries(
    Object.entries(rounding).map(([name, value]) => [name, step(`The rounding of ${show(name)}`, value)]),
  );
}

function readNames(option: string, names: unknown): readonly string[] | undefined {
  if (names === undefined || (Array.isArray(names) && names.every((name) => typeof name === 'string')))
    return names;
  return badOption(option, names, 'a list of column names');
}

type Defaulted =
  | 'rounding'
  | 'tails'
  | 'df'
  | 'slopes'
  | 'standardize'
  | 'criterion'
  | 'search'
  | 'budget'
  | 'seed'
  | 'algorithm'
  | 'tolerance'
  | 'maxIterations'
  | 'threads'
  | 'onAbort';

/** What is left undefined has a default that depends on the data. */
export type FitSettings = PredictSettings & { [Name in Defaulted]: NonNullable<FitOptions[Name]> } & Pick<
    FitOptions,
    'starts' | 'bootstrap' | 'onProgress' | 'weightKind' | 'covariates' | 'categorical' | 'predictors'
  > & {
    groups: number[] | undefined;
    factors: number[] | undefined;
    models: ModelCode[] | undefined;
    queue: QueueSettings | undefined;
    init: { model?: SavedModel; partition?: ArrayLike<unknown> } | undefined;
  };

export function fitSettings(options: FitOptions): FitSettings {
  checkKeys(options, FIT_KEYS);
  const { onProgress, standardize = false } = options;
  if (onProgress !== undefined && typeof onProgress !== 'function')
    badOption('onProgress', onProgress, 'a function');
  if (typeof standardize !== 'boolean') badOption('standardize', standardize, 'true or false');
  const init = ifGiven(options.init, (given) =>
    isList(given) ? { partition: given } : { model: parseModel(given) },
  );
  const sizes = (name: 'groups' | 'factors', least: number): number[] | undefined =>
    ifGiven(options[name], (given) =>
      several(name, given, (size) => whole(name, size, least, LIMITS[name])).sort((a, b) => a - b),
    );
  const settings: FitSettings = {
    ...sharedSettings(options),
    covariates: readNames('covariates', options.covariates),
    categorical: readNames('categorical', options.categorical),
    predictors: readNames('predictors', options.predictors),
    rounding: readRounding(options.rounding ?? 'auto'),
    weightKind: ifGiven(options.weightKind, (kind) => choice('weightKind', kind, WEIGHT_KINDS)),
    groups: sizes('groups', 1),
    factors: sizes('factors', 0),
    models: ifGiven(options.models, (given) =>
      given === 'all'
        ? [...MODEL_CODES]
        : several('models', given, (code) => choice('A model', code, MODEL_CODES, undefined, modelHint)),
    ),
    tails: choice('tails', options.tails, TAILS, init?.model?.tails ?? 'joint'),
    df: readDf(options.df ?? 'free'),
    slopes: choice('slopes', options.slopes, ['auto', 'full', 'factors', 'shared'], 'auto'),
    standardize,
    criterion: choice('criterion', options.criterion, CRITERIA, 'bicc'),
    search: choice('search', options.search, ['auto', 'full'], 'auto'),
    budget: between('budget', options.budget ?? 1, 0.01, LIMITS.budget),
    starts: ifGiven(options.starts, (starts) => whole('starts', starts, 1, LIMITS.starts)),
    bootstrap: ifGiven(options.bootstrap, (refits) => whole('bootstrap', refits, 2, LIMITS.replicates)),
    seed: whole('seed', options.seed ?? 1, 0),
    init,
    algorithm: choice('algorithm', options.algorithm, ['fast', 'aecm'], 'fast'),
    tolerance: between('tolerance', options.tolerance ?? 0.01, 0, Infinity),
    maxIterations: whole('maxIterations', options.maxIterations ?? 1000, 0),
    threads: whole(
      'threads',
      options.threads ?? Math.min(platform.cores(), LIMITS.threads),
      1,
      LIMITS.threads,
    ),
    queue: queueSettings(options),
    onProgress,
    onAbort: choice('onAbort', options.onAbort, ['reject', 'partial'], 'reject'),
  };
  if (settings.tails === 'separate' && ['factors', 'shared'].includes(settings.slopes)) {
    throw new CwtfaError(
      'invalid-option',
      'Slopes on the factors have no form with separate tails. Use joint tails, or full slopes.',
    );
  }
  return settings;
}

export type TestSettings = FitSettings & { replicates: number };

/** A test draws whole data sets into memory, and has no single fit to start from or to describe. */
const NOT_FOR_TESTS = ['init', 'bootstrap', 'level', 'outlierLevel', 'memoryLimit'];

export function testSettings(options: TestOptions): TestSettings {
  checkKeys(options, [...FIT_KEYS.filter((key) => !NOT_FOR_TESTS.includes(key)), 'replicates']);
  const { replicates = 99, ...others } = options;
  return { ...fitSettings(others), replicates: whole('replicates', replicates, 1, LIMITS.replicates) };
}

/** The roles that data carry, checked as the options that they stand for. */
export function rolesIn(data: unknown): ColumnRoles | undefined {
  const roles = (data as Data | null | undefined)?.roles;
  if (roles === undefined) return undefined;
  checkKeys(roles, ['covariates', 'categorical', 'predictors', 'missing']);
  const { covariates, categorical, predictors, missing } = fitSettings(roles);
  return { covariates, categorical, predictors, missing };
}

export const withRoles = (settings: FitSettings, roles: ColumnRoles = {}): FitSettings => ({
  ...settings,
  covariates: settings.covariates ?? roles.covariates,
  categorical: settings.categorical ?? roles.categorical,
  predictors: settings.predictors ?? roles.predictors,
  missing: settings.missing ?? roles.missing,
});

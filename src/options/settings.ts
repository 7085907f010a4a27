/** The checked options of each kind of work, with the defaults that do not depend on the data. */
import { platform } from '#platform';
import type { ColumnRoles, Dataset } from '../data/dataset.js';
import type { Data } from '../data/input.js';
import { CwtfaError } from '../errors.js';
import { LIMITS } from '../limits.js';
import type { Tails } from '../model/codes.js';
import type { Reading, SavedModel } from '../model/saved/format.js';
import { FORMAT_NAMES, checkOptions, namesFor } from './table.js';
import type { Checked } from './table.js';
import type { FitOptions, Populations, PredictOptions, RefineOptions, TestOptions } from './types.js';
import { TOLERANCE } from '../tuning.js';

export type PredictSettings = Pick<Checked, keyof PredictOptions>;

export const predictSettings = (options: PredictOptions): PredictSettings =>
  checkOptions(options, namesFor('predict'));

export const imputeSettings = (options: PredictOptions): PredictSettings =>
  checkOptions(options, namesFor('impute'));

export interface QueueSettings {
  readonly address: string;
  /** Holds the rows in the place of Redis. */
  readonly folder: string | undefined;
  /** In seconds. */
  readonly timeout: number;
}

/** What is left undefined has a default that depends on the data. */
export type FitSettings = Pick<
  Checked,
  Exclude<keyof FitOptions, 'tails' | 'threads' | 'tolerance' | 'populations' | `queue${string}`>
> & {
  tails: Tails;
  populations: Populations;
  isCriterionNamed: boolean;
  /** Whether the call says enough of its model that a response of two values stays Gaussian. */
  keepsGaussian: boolean;
  tolerance: number;
  /** Whether a large model may stop at a larger one. */
  scalesTolerance: boolean;
  /** Whether the groups, the factors and the models are all named. The fit is then that of all rows, with the slopes as they are named. */
  namesModel: boolean;
  /** Set for a rough fit that only guides the preprocessing. */
  isPilot?: boolean;
  /** Each row's known class, or null, against which every finished candidate is scored. */
  knownClass?: ((row: number) => string | null) | undefined;
  /** Set for a fit of a population's parts, which has this model's variables whatever its own rows are like. */
  variablesOf?: SavedModel;
  threads: number;
  queue: QueueSettings | undefined;
};

export type TestSettings = FitSettings & { replicates: number };

/** A thread's heap, samples and sums come to this in a search on some hundreds of columns. */
const THREAD_BYTES = 200e6;

const threadsWithin = (memoryLimit = Infinity): number => Math.max(1, Math.floor(memoryLimit / THREAD_BYTES));

function settingsOf(
  options: FitOptions,
  use: 'fit' | 'refine' | 'test',
): TestSettings & Pick<Checked, 'population'> {
  const { queue, queueFolder, queueTimeout, ...checked } = checkOptions(options, namesFor(use));
  const tails = checked.tails ?? checked.init?.model?.tails ?? 'joint';
  if (queue === undefined && (queueFolder ?? options.queueTimeout) !== undefined)
    throw new CwtfaError(
      'invalid-option',
      'A queue folder or timeout needs a queue. Set queue too, or leave them out.',
    );
  if (tails === 'separate' && ['factors', 'shared'].includes(checked.slopes))
    throw new CwtfaError(
      'invalid-option',
      'Slopes on the factors have no form with separate tails. Use joint tails, or full slopes.',
    );
  if (checked.folds === 1)
    throw new CwtfaError(
      'invalid-option',
      'folds is 1, which leaves no rows to fit to. Set it to 0, or to 2 or more.',
    );
  if (use === 'test' && checked.slopes === 'shrunk')
    throw new CwtfaError(
      'invalid-option',
      'A test compares maxima of the likelihood, which shrunk slopes are not. Leave slopes out.',
    );
  return {
    ...checked,
    tails,
    populations:
      checked.populations ?? ((checked.groups ?? checked.init) || use === 'test' ? 'none' : 'auto'),
    family: checked.family ?? checked.init?.model?.family,
    keepsGaussian: [
      options.models,
      options.tails,
      options.slopes !== 'shrunk' && options.slopes,
      options.init,
    ].some(Boolean),
    isCriterionNamed: (options.criterion ?? undefined) !== undefined,
    tolerance: checked.tolerance ?? TOLERANCE.least,
    // A test compares likelihoods, so those must be maxima to within far less than their own noise.
    scalesTolerance: checked.tolerance === undefined && use !== 'test',
    namesModel: [checked.groups, checked.factors, checked.models].every(Boolean),
    threads:
      checked.threads ?? Math.min(platform.cores(), LIMITS.threads, threadsWithin(checked.memoryLimit)),
    queue: queue === undefined ? undefined : { address: queue, folder: queueFolder, timeout: queueTimeout },
  };
}

export const fitSettings = (options: FitOptions): FitSettings => settingsOf(options, 'fit');

export const testSettings = (options: TestOptions): TestSettings => settingsOf(options, 'test');

export type RefineSettings = FitSettings & { population: number | string };

export function refineSettings(options: RefineOptions | undefined): RefineSettings {
  const { population, ...settings } = settingsOf(options ?? {}, 'refine');
  if (population === undefined)
    throw new CwtfaError(
      'invalid-option',
      'population is not set. Give the number or the name of the one to divide.',
    );
  return { ...settings, population };
}

const ROLES = [
  'covariates',
  'categorical',
  'predictors',
  'exposure',
  'missing',
  'adjust',
  'compare',
] as const;

/** The roles that data carry, checked as the options that they stand for. */
export function rolesIn(data: unknown): Dataset['roles'] {
  const roles = (data as Data | null | undefined)?.roles;
  if (roles === undefined) return undefined;
  const checked = checkOptions(roles, [...ROLES, 'transform']);
  return { ...withRoles({}, checked), transform: checked.transform };
}

/** Those of the options that say how a file was read, checked; undefined if there are none. */
export function readingOf(options: object = {}): Reading | undefined {
  const entries = Object.entries(options).filter(
    ([name, value]) => FORMAT_NAMES.includes(name) && value !== undefined,
  );
  checkOptions(Object.fromEntries(entries), FORMAT_NAMES);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export const withRoles = <Settings extends ColumnRoles>(
  settings: Settings,
  roles: ColumnRoles = {},
): Settings => ({
  ...settings,
  ...Object.fromEntries(ROLES.map((role) => [role, settings[role] ?? roles[role]])),
});

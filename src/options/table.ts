/** Every option, once. The checks and the flags come from this table, and the page's fields and the docs are tested against it. */
import { BACKENDS } from './backend-names.js';
import { WEIGHT_KINDS } from '../data/weights.js';
import { CRITERIA } from '../estimate/criteria.js';
import { LIMITS } from '../limits.js';
import { TAILS } from '../model/codes.js';
import { FAMILIES } from '../model/families.js';
import { NAME, NAMES, YES_OR_NO, between, check, checkKeys, choice, whole } from './checks.js';
import type { Kind } from './checks.js';
import {
  ADDRESS,
  CARD,
  DECIMAL,
  DELIMITER,
  DF,
  FOLDER,
  INIT,
  LEVEL,
  LISTENER,
  MISSING_CODES,
  MODELS,
  POPULATION,
  POPULATIONS,
  ROUNDING,
  SHEET,
  SIGNAL,
  bytes,
  sizes,
} from './kinds.js';
import { backendHint } from './other-names.js';
import { TRANSFORM } from './transform-option.js';

/** What takes options: the reading of a file, or a kind of work. */
export type Use = 'read' | 'fit' | 'refine' | 'test' | 'predict' | 'impute' | 'worker';

export interface Option {
  readonly kind: Kind;
  readonly of: readonly Use[];
  /** What the flag's value is called. A switch has none. */
  readonly argument?: string;
  readonly help: string;
  /** Absent if there is none, or if it depends on the data or on other options. */
  readonly default?: string | number | boolean;
  /** The default in words, where the value does not tell it. */
  readonly shownDefault?: string;
}

type Section = Record<string, Option>;

const READS = ['read'] as const;
const FITS = ['fit', 'test'] as const;
/** A refinement searches as a fit does, but takes its columns and their preprocessing from the model. */
const SEARCHES = [...FITS, 'refine'] as const;

const COLUMNS = {
  response: { kind: NAME, of: READS, argument: 'column', help: 'the variable to regress in each group' },
  covariates: {
    kind: NAMES,
    of: [...READS, ...FITS],
    argument: 'columns',
    help: 'the numeric columns to cluster on',
    shownDefault: 'all that have no other role',
  },
  categorical: {
    kind: NAMES,
    of: [...READS, ...FITS],
    argument: 'columns',
    help: 'the columns to cluster on as categories',
    shownDefault: "none of a file's",
  },
  predictors: {
    kind: NAMES,
    of: [...READS, ...FITS],
    argument: 'columns',
    help: "the regression's columns",
    shownDefault: 'those that are clustered on',
  },
  exposure: {
    kind: NAME,
    of: [...READS, ...FITS],
    argument: 'column',
    help: "multiplies a count's mean, as the time at risk does",
  },
  ignore: { kind: NAMES, of: READS, argument: 'columns', help: 'columns to leave out' },
  id: { kind: NAME, of: READS, argument: 'column', help: 'names the rows in the output' },
  weights: { kind: NAME, of: READS, argument: 'column', help: 'a weight of 2 counts a row twice' },
  weightKind: {
    kind: choice(WEIGHT_KINDS),
    of: SEARCHES,
    argument: 'kind',
    help: 'counts, or sampling to scale the weights to the number of rows',
    shownDefault: 'counts',
  },
  labels: {
    kind: NAME,
    of: READS,
    argument: 'column',
    help: 'known classes to respect; empty where unknown',
  },
  truth: { kind: NAME, of: READS, argument: 'column', help: 'known classes, only compared with the result' },
  compare: {
    kind: NAMES,
    of: [...READS, 'fit', 'refine', 'predict'],
    argument: 'columns',
    help: 'columns that are not clustered on, such as samples, to compare across the populations',
  },
  conditions: {
    kind: {
      ...NAMES,
      expected: 'a list of conditions, each a word in the names of its samples or sample=condition',
    },
    of: ['fit', 'refine', 'predict'],
    argument: 'names',
    help: "compare the samples' shares between these: words in their names, or a.fcs=control,b.fcs=treated",
    shownDefault: 'a column of compare that has one value in each sample',
  },
  missing: {
    kind: choice(['drop', 'fit']),
    of: [...READS, ...SEARCHES, 'predict', 'impute'],
    argument: 'way',
    help: 'drop rows with missing cells, or fit them by their other cells',
    shownDefault: 'drop in a file, unless they are over half',
  },
  distinct: {
    kind: YES_OR_NO,
    of: READS,
    help: 'keep only the first of rows that are equal in every column used',
  },
  rounding: {
    kind: ROUNDING,
    of: FITS,
    argument: 'steps',
    help: 'auto, none, one step for all columns, or steps by name, such as age=1,dose=0.5',
    default: 'auto',
  },
} satisfies Section;

const PREPROCESSING = {
  normalize: {
    kind: choice(['total', 'unit']),
    of: FITS,
    argument: 'size',
    help: 'scale each row to the median total, or with unit to length 1',
  },
  transform: {
    kind: TRANSFORM,
    of: FITS,
    argument: 'names',
    help: 'log, log1p, sqrt, asinh, asinh:150, auto or none; or by column, such as CD4=asinh:150,income=log',
    shownDefault: 'none, or asinh for FCS',
  },
  topColumns: {
    kind: whole(1, LIMITS.columns),
    of: FITS,
    argument: 'count',
    help: 'cluster on so many of the most variable columns',
    shownDefault: 'all',
  },
  adjust: {
    kind: NAMES,
    of: [...READS, ...FITS],
    argument: 'columns',
    help: 'batches, whose shifts are taken out',
  },
} satisfies Section;

const MODEL = {
  goal: {
    kind: choice(['groups', 'prediction']),
    of: ['fit'],
    argument: 'name',
    help: 'groups, or prediction to choose the model by its error on rows held out',
    default: 'groups',
  },
  populations: {
    kind: POPULATIONS,
    of: ['fit', 'refine', 'predict'],
    argument: 'count',
    help: 'unions of groups: auto, none, or how many',
    shownDefault: 'auto, or none if the groups are named',
  },
  population: {
    kind: POPULATION,
    of: ['refine'],
    argument: 'which',
    help: 'the population to divide, by its number or its name',
  },
  groups: {
    kind: sizes('groups', 1),
    of: SEARCHES,
    argument: 'sizes',
    help: 'how many groups, such as 3, 2,4 or 1:5',
    shownDefault: 'found, or the number of known classes',
  },
  factors: {
    kind: sizes('factors', 0),
    of: SEARCHES,
    argument: 'sizes',
    help: 'how many factors, such as 2 or 0:3',
    shownDefault: 'found',
  },
  models: {
    kind: MODELS,
    of: SEARCHES,
    argument: 'codes',
    help: 'codes such as UUUU,CCUU, or all',
    shownDefault: 'all',
  },
  family: {
    kind: choice(FAMILIES),
    of: FITS,
    argument: 'name',
    help: "the response's: gaussian, binomial for yes or no, or poisson for counts",
    shownDefault: 'gaussian, or binomial for two values',
  },
  tails: {
    kind: choice(TAILS),
    of: FITS,
    argument: 'kind',
    help: 'joint, separate or gaussian',
    shownDefault: 'joint',
  },
  df: {
    kind: DF,
    of: SEARCHES,
    argument: 'value',
    help: 'free, equal, or a number from 1 to 200',
    default: 'free',
  },
  slopes: {
    kind: choice(['auto', 'full', 'factors', 'shared', 'shrunk']),
    of: SEARCHES,
    argument: 'kind',
    help: 'auto, full, factors, shared or shrunk',
    default: 'auto',
  },
  standardize: {
    kind: YES_OR_NO,
    of: FITS,
    help: 'fit the model to columns of unit variance',
    default: false,
  },
  criterion: {
    kind: { ...choice(CRITERIA), parse: (text: string) => text.toLowerCase() },
    of: SEARCHES,
    argument: 'name',
    help: 'bicc, bic, icl or aic',
    default: 'bicc',
  },
} satisfies Section;

const SEARCH = {
  search: {
    kind: choice(['auto', 'full']),
    of: SEARCHES,
    argument: 'kind',
    help: 'auto, or full to fit every candidate, of 1:5 groups and 1:3 factors unless they are named',
    default: 'auto',
  },
  budget: {
    kind: between(0.01, LIMITS.budget),
    of: SEARCHES,
    argument: 'times',
    help: 'multiplies the work that the search may do',
    default: 1,
  },
  starts: {
    kind: whole(1, LIMITS.starts),
    of: SEARCHES,
    argument: 'count',
    help: 'fresh starts for each candidate',
    shownDefault: 'more where they are cheap',
  },
  seed: {
    kind: whole(0),
    of: SEARCHES,
    argument: 'number',
    help: 'the same seed gives the same result',
    default: 1,
  },
  algorithm: {
    kind: choice(['fast', 'aecm']),
    of: SEARCHES,
    argument: 'name',
    help: 'fast or aecm',
    default: 'fast',
  },
  tolerance: {
    kind: between(0),
    of: SEARCHES,
    argument: 'value',
    help: 'in units of log-likelihood',
    shownDefault: '0.01, and more beyond 500 parameters',
  },
  maxIterations: {
    kind: whole(0),
    of: SEARCHES,
    argument: 'count',
    help: 'the most iterations of one run',
    default: 1000,
  },
  init: {
    kind: INIT,
    of: ['fit'],
    argument: 'start',
    help: 'the only start: a saved model, or a group for each row (in a file, a column)',
  },
} satisfies Section;

const UNCERTAINTY = {
  folds: {
    kind: whole(0, LIMITS.folds),
    of: ['fit'],
    argument: 'count',
    help: "measure the regression's error on so many folds of rows held out; 0 for none",
    shownDefault: '5 where the sizes are searched',
  },
  seeds: {
    kind: whole(1, LIMITS.seeds),
    of: ['fit'],
    argument: 'count',
    help: 'repeat the whole fit with so many seeds, to see how well each population holds together',
    default: 1,
  },
  bootstrap: {
    kind: whole(2, LIMITS.replicates),
    of: ['fit'],
    argument: 'refits',
    help: 'give intervals and stability from so many refits, such as 200',
  },
  level: {
    kind: LEVEL,
    of: ['fit', 'predict'],
    argument: 'coverage',
    help: "of the bootstrap's intervals; predict gives an interval for the response if it is set",
    shownDefault: '0.95 for the bootstrap',
  },
  outlierLevel: {
    kind: between(1e-12, 0.5),
    of: ['fit', 'refine', 'predict', 'impute'],
    argument: 'p',
    help: 'tail probability below which a row is an outlier',
    default: 0.01,
  },
  byGroup: { kind: YES_OR_NO, of: ['predict'], help: "add each group's own fitted value" },
  replicates: {
    kind: whole(1, LIMITS.replicates),
    of: ['test'],
    argument: 'count',
    help: 'data sets to draw for each test',
    default: 99,
  },
} satisfies Section;

const FORMAT = {
  sheet: { kind: SHEET, of: READS, argument: 'name', help: "a workbook's sheet, by name or number" },
  matrix: {
    kind: NAME,
    of: READS,
    argument: 'name',
    help: 'which array of a container, such as X_pca or layers/counts',
  },
  transpose: { kind: YES_OR_NO, of: READS, help: "the file's columns are the observations" },
  compensate: {
    kind: YES_OR_NO,
    of: READS,
    help: "apply an FCS file's spillover matrix",
    shownDefault: 'yes',
  },
  delimiter: {
    kind: DELIMITER,
    of: READS,
    argument: 'mark',
    help: 'comma, semicolon, tab, space or another character',
  },
  decimal: { kind: DECIMAL, of: READS, argument: 'mark', help: 'point or comma' },
  encoding: { kind: NAME, of: READS, argument: 'label', help: 'such as windows-1250 or shift_jis' },
  header: { kind: YES_OR_NO, of: READS, help: 'the first row holds the names' },
  skip: { kind: whole(0), of: READS, argument: 'lines', help: 'lines above the table' },
  na: {
    kind: MISSING_CODES,
    of: READS,
    argument: 'codes',
    help: 'further codes for a missing cell, such as -99,-999 or income=-1',
  },
} satisfies Section;

const QUEUE = {
  queue: {
    kind: ADDRESS,
    of: [...SEARCHES, 'worker'],
    argument: 'address',
    help: 'the Redis that holds the jobs, as redis://host:6379',
  },
  queueFolder: {
    kind: FOLDER,
    of: [...SEARCHES, 'worker'],
    argument: 'path',
    help: 'a shared folder for the rows to go through, in the place of Redis',
  },
  // The default outlasts a reboot, and under the least a busy worker would lose its locks.
  queueTimeout: {
    kind: between(4, 7 * 86_400),
    of: [...SEARCHES, 'worker'],
    argument: 'seconds',
    help: 'how long to wait for Redis or for a worker',
    default: 120,
  },
} satisfies Section;

const MACHINE = {
  backend: {
    kind: choice(['auto', ...BACKENDS], backendHint),
    of: [...SEARCHES, 'predict', 'impute', 'worker'],
    argument: 'name',
    help: 'auto, simd, tensorflow, webgl, webgpu, wasm or cpu',
    default: 'auto',
  },
  gpu: {
    kind: CARD,
    of: [...SEARCHES, 'predict', 'impute', 'worker'],
    argument: 'card',
    help: "among several: a CUDA card's number, a part of a WebGPU adapter's name, or low-power",
    shownDefault: 'the first, or the fastest',
  },
  // Node and the library take most of the least by themselves.
  memoryLimit: {
    kind: bytes(128e6),
    of: ['fit', 'refine', 'predict', 'impute', 'worker'],
    argument: 'size',
    help: 'stream the rows from disk to stay under this, such as 2GB',
  },
  deviceMemory: {
    kind: bytes(0),
    of: [...SEARCHES, 'predict', 'impute', 'worker'],
    argument: 'size',
    help: 'how much of the rows to keep on a GPU',
    default: 2 ** 31,
    shownDefault: '2GiB',
  },
  threads: {
    kind: whole(1, LIMITS.threads),
    of: [...SEARCHES, 'worker'],
    argument: 'count',
    help: 'the result does not depend on them',
    shownDefault: 'all cores',
  },
} satisfies Section;

const LIBRARY = {
  onProgress: { kind: LISTENER, of: SEARCHES, help: 'is called with the progress' },
  signal: {
    kind: SIGNAL,
    of: [...SEARCHES, 'predict', 'impute'],
    help: 'an AbortSignal that stops the work',
  },
  onAbort: {
    kind: choice(['reject', 'partial']),
    of: SEARCHES,
    help: 'reject, or partial for the best fit so far',
    default: 'reject',
  },
} satisfies Section;

/** By their headings in the help. */
export const SECTIONS: Record<string, Section> = {
  'Columns (by name or number)': COLUMNS,
  'Preprocessing (in this order, and saved with the model)': PREPROCESSING,
  Model: MODEL,
  Search: SEARCH,
  Uncertainty: UNCERTAINTY,
  'File format (detected unless given)': FORMAT,
  'Several machines': QUEUE,
  Machine: MACHINE,
};

const TABLE = {
  ...COLUMNS,
  ...PREPROCESSING,
  ...MODEL,
  ...SEARCH,
  ...UNCERTAINTY,
  ...FORMAT,
  ...QUEUE,
  ...MACHINE,
  ...LIBRARY,
};
export const OPTIONS: Readonly<Section> = TABLE;

type ValueOf<Entry> = Entry extends { kind: Kind<infer Value> }
  ? Value | (Entry extends { default: unknown } ? never : undefined)
  : never;
/** The options once they are checked, with their defaults. */
export type Checked = { [Name in keyof typeof TABLE]: ValueOf<(typeof TABLE)[Name]> };

export const namesFor = (use: Use): string[] =>
  Object.keys(OPTIONS).filter((name) => OPTIONS[name].of.includes(use));

export const FORMAT_NAMES = Object.keys(FORMAT);

export const flagOf = (name: string): string =>
  `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

export const defaultInWords = (option: Option): string | undefined =>
  option.shownDefault ??
  (option.default === undefined || option.default === false ? undefined : String(option.default));

/** Refuses options that are not among `names`. Those that are undefined or null get their defaults. */
export function checkOptions(options: object, names: readonly string[]): Checked {
  checkKeys(options, names);
  const given = options as Record<string, unknown>;
  const entries = Object.entries(OPTIONS).map(([name, option]) => {
    const value = given[name] ?? undefined;
    return [name, value === undefined ? option.default : check(name, option.kind, value)];
  });
  return Object.fromEntries(entries) as Checked;
}

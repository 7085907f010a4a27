/**
 * The twenty models as data. Every run of a batch goes through the same operations, and its constraints are
 * flags and matrices that say which groups share what. A run with fewer groups or factors than another is padded.
 */
import * as tf from '@tensorflow/tfjs';
import type { Form } from '../../engine.js';
import type { RunModel } from '../../runs.js';
import type { Flag, Sharing } from './algebra.js';
import { dfTablesOf } from './df-tables.js';
import type { DfTables } from './df-tables.js';

/** The padded sizes of a batch's tensors. */
export type Sizes = Readonly<Record<'runs' | 'groups' | 'factors' | 'width', number>>;

/** Scales that differ by more than this would overflow float32. */
const WIDEST_METRIC = 1e30;

/** The size of an array that fills a GPU, as a chunk's largest does. */
const MOST_SQUARE_FLOATS = 2 ** 22;

export interface Models {
  readonly sizes: Sizes;
  /** What all runs have in common. */
  readonly form: Pick<Form, 'heavyTails'>;
  readonly df: RunModel['df'];
  /** The F models, whose groups lie in one factor space. */
  readonly common: Flag;
  readonly isotropic: Flag;
  readonly fullSlopes: Flag;
  readonly factorSlopes: Flag;
  /** Shared loadings with each group's own diagonal noise, which weights the groups differently in every column. */
  readonly solvesByColumn: Flag;
  /** σ² is shared, and no variance of the covariates is. */
  readonly sharesOnlyResidual: Flag;
  /** Which groups share each of these. `scale` is the factors' scale, and `weights` the mean of the tail weights. */
  readonly sharing: Record<
    'all' | 'noise' | 'residual' | 'loadings' | 'slopes' | 'scale' | 'weights',
    Sharing
  >;
  /** [C, 1, 1] 1 for a group that only pads its run; the least variance; and the terms of the bound on ν. */
  readonly isPadding: tf.Tensor;
  readonly floor: tf.Tensor;
  readonly bound: Record<'scale' | 'ownRows' | 'otherRows' | 'factors', tf.Tensor>;
  /** [1, 1, d] each. `meanOverMetric` is 1/(p · metric). */
  readonly columns: Record<
    | 'all'
    | 'isCovariate'
    | 'notCovariate'
    | 'isResponse'
    | 'notResponse'
    | 'isIndicator'
    | 'notIndicator'
    | 'isPredictor'
    | 'leastVariation'
    | 'metric'
    | 'meanOverMetric'
    | 'origin',
    tf.Tensor
  >;
  /** [C, 1, d] 1 for the covariates, and for a response with slopes on the factors. */
  readonly inFactorModel: tf.Tensor;
  /** [1, 1, d] The variances of rounding, if any column has one, and that of the response. */
  readonly rounding: tf.Tensor | undefined;
  readonly responseRounding: number;
  /** [1, d, d] The identity, if there is rounding and room for a d × d matrix for each component. */
  readonly columnIdentity: tf.Tensor | undefined;
  /** [1, variables, d] 1 for the levels of each categorical variable, if there is one. */
  readonly levelsOf: tf.Tensor | undefined;
  /** [1, 1, q] ones, [1, q, q] the identity, and [1, q, q] ones from the diagonal on. */
  readonly factors: Record<'all' | 'identity' | 'upper', tf.Tensor>;
  /** For ν, and with separate tails for ζ. */
  readonly tables: DfTables[];
}

/** A tensor of three axes, from the value at each place. */
export function tabulate(shape: number[], value: (a: number, b: number, c: number) => number): tf.Tensor {
  const values = new Float32Array(shape[0] * shape[1] * shape[2]);
  for (let a = 0, at = 0; a < shape[0]; a++)
    for (let b = 0; b < shape[1]; b++) for (let c = 0; c < shape[2]; c++) values[at++] = value(a, b, c);
  return tf.tensor(values, shape);
}

export const identityOf = (size: number): tf.Tensor =>
  tabulate([1, size, size], (_, i, j) => Number(i === j));

/** From whether each run has a property. */
export function flagOf(has: boolean[], { runs, groups }: Sizes): Flag {
  if (has.every((one) => one === has[0])) return has[0];
  const where = (wanted: boolean): tf.Tensor =>
    tabulate([runs * groups, 1, 1], (c) => Number(has[Math.floor(c / groups)] === wanted));
  return { yes: where(true), no: where(false) };
}

function columnsOf({ form, columns }: RunModel, padded: number): Models['columns'] {
  const { covariates, firstIndicator, indicators, width, response } = form;
  const line = (value: (j: number) => number | boolean | undefined): tf.Tensor =>
    tabulate([1, 1, padded], (_, __, j) => Number(value(j) ?? 0));
  const isResponse = (j: number): boolean => response !== 'none' && j === width - 1;
  const isIndicator = (j: number): boolean => j >= firstIndicator && j < firstIndicator + indicators;
  // With the least of the metric at 1, an isotropic variance at the floor puts every column at or above it.
  const least = columns.metric.subarray(0, covariates).reduce((a, b) => Math.min(a, b), Infinity);
  const metric = (j: number): number => Math.min(WIDEST_METRIC, columns.metric[j] / least);
  return {
    all: line(() => 1),
    isCovariate: line((j) => j < covariates),
    notCovariate: line((j) => j >= covariates),
    isResponse: line(isResponse),
    notResponse: line((j) => !isResponse(j)),
    isIndicator: line(isIndicator),
    notIndicator: line((j) => !isIndicator(j)),
    isPredictor: line((j) => columns.isPredictor.at(j)),
    leastVariation: line((j) => columns.leastVariation.at(j)),
    metric: line((j) => j < covariates && metric(j)),
    meanOverMetric: line((j) => j < covariates && 1 / (covariates * metric(j))),
    origin: line((j) => columns.origin.at(j)),
  };
}

/** Groups that share any variance of the covariates can only be rescaled together. */
const sharesVariance = ({ form, sharedNoise, loadings }: RunModel): boolean =>
  (sharedNoise && form.covariates > 0) || (loadings !== 'group' && form.factors > 0);

export function uploadModels(runs: RunModel[], sizes: Sizes): Models {
  const [{ form, columns, algorithm, df }] = runs;
  const { groups, factors: q, width } = sizes;
  const runOf = (c: number): RunModel => runs[Math.floor(c / groups)];
  const isPadding = (c: number): boolean => c % groups >= runOf(c).form.groups;
  const byComponent = (value: (run: RunModel, c: number) => number | boolean): tf.Tensor =>
    tabulate([runs.length * groups, 1, 1], (c) => Number(value(runOf(c), c)));
  const flag = (has: (run: RunModel) => boolean): Flag => flagOf(runs.map(has), sizes);
  function sharing(shares: (run: RunModel) => boolean): Sharing {
    if (!runs.some((run) => run.form.groups > 1 && shares(run))) return undefined;
    return tabulate([runs.length, groups, groups], (run, g, h) =>
      Number(g === h || (shares(runs[run]) && Math.max(g, h) < runs[run].form.groups)),
    );
  }
  const isRounded = columns.rounding.some((variance) => variance > 0);
  const variables = columns.levels.flatMap((count, variable) => new Array<number>(count).fill(variable));
  const dimensions = !form.heavyTails
    ? []
    : form.response === 'separate'
      ? [form.dimension, 1]
      : [form.dimension];
  return {
    sizes,
    form: { heavyTails: form.heavyTails },
    df,
    common: flag((run) => run.loadings === 'common'),
    isotropic: flag((run) => run.isotropic),
    fullSlopes: flag((run) => run.slopes === 'full'),
    factorSlopes: flag((run) => run.slopes === 'factors'),
    solvesByColumn: flag(
      (run) => run.loadings === 'shared' && !run.sharedNoise && !run.isotropic && run.form.factors > 0,
    ),
    sharesOnlyResidual: flag(
      (run) => form.response === 'joint' && run.sharedResidual && !sharesVariance(run),
    ),
    sharing: {
      all: sharing(() => true),
      noise: sharing((run) => run.sharedNoise),
      residual: sharing((run) => run.sharedResidual && run.slopes !== 'none'),
      loadings: sharing((run) => run.loadings !== 'group'),
      slopes: sharing((run) => run.sharedSlopes),
      scale: sharing((run) => run.loadings === 'shared'),
      weights: sharing(sharesVariance),
    },
    isPadding: byComponent((_, c) => isPadding(c)),
    floor: byComponent((run, c) => (isPadding(c) ? 1 : run.floor)),
    bound: {
      scale: byComponent(({ dfBound }, c) => (isPadding(c) ? 0 : dfBound.scale)),
      ownRows: byComponent(({ dfBound, sharedNoise }) => (sharedNoise ? 0 : dfBound.rows)),
      otherRows: byComponent(({ dfBound, sharedNoise }) => (sharedNoise ? dfBound.rows : 0) - dfBound.fitted),
      factors: byComponent((run) => run.form.factors),
    },
    columns: columnsOf(runs[0], width),
    inFactorModel: tabulate([runs.length * groups, 1, width], (c, _, j) =>
      Number(j < form.covariates || (j === form.width - 1 && runOf(c).slopes === 'factors')),
    ),
    columnIdentity:
      isRounded && runs.length * groups * width ** 2 <= MOST_SQUARE_FLOATS ? identityOf(width) : undefined,
    rounding: isRounded ? tabulate([1, 1, width], (_, __, j) => columns.rounding.at(j) ?? 0) : undefined,
    responseRounding: form.response === 'none' ? 0 : columns.rounding[form.width - 1],
    levelsOf:
      form.indicators > 0
        ? tabulate([1, columns.levels.length, width], (_, variable, j) =>
            Number(variables[j - form.firstIndicator] === variable),
          )
        : undefined,
    factors: {
      all: tabulate([1, 1, q], () => 1),
      identity: identityOf(q),
      upper: tabulate([1, q, q], (_, k, l) => Number(k <= l)),
    },
    tables: dimensions.map((dimension) => dfTablesOf(dimension, algorithm)),
  };
}

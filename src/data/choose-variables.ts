/** Decides which columns and rows a fit uses. */
import { CwtfaError, counted } from '../errors.js';
import type { Predictor, SavedModel } from '../model/saved/format.js';
import { frameOf } from '../model/saved/components.js';
import type { Frame } from '../model/frame.js';
import { columnsFor } from '../model/variables.js';
import type { Variables } from '../model/variables.js';
import { range } from '../model/numerics/dense.js';
import { levelWeights, recode } from './categorical.js';
import type { Categorical } from './categorical.js';
import { nameOf, project } from './dataset.js';
import type { ColumnRoles, Dataset } from './dataset.js';
import { describeExposure, withLogExposure } from './exposure.js';
import { incompleteRows, withoutRows } from './missing.js';
import { meansAndDeviations, robustFrame } from './profile.js';
import { assignRoles } from './roles.js';
import { roundingOf } from './rounding.js';
import type { Rounding } from './rounding.js';
import { leftOut, screenColumns } from './screening/screen.js';
import { asSampleWeights } from './weights.js';
import type { WeightKind } from './weights.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { withoutWildRows } from './screening/wild.js';

export interface PrepareOptions extends ColumnRoles {
  readonly standardize: boolean;
  readonly rounding: Rounding;
  readonly weightKind?: WeightKind | undefined;
  /** Set where the model and its sizes are named, so that the likelihood is that of all rows. */
  readonly namesModel?: boolean;
  /** Set where the fit must have this model's variables. The data are then on its scale, with all its columns. */
  readonly variablesOf?: SavedModel;
}

export interface Choice {
  readonly data: Dataset;
  readonly variables: Variables;
  readonly omitted: NonNullable<SavedModel['omitted']>;
  /** Whether the caller chose the predictors. */
  readonly ownPredictors: boolean;
  /** With `standardize`, the covariates' means and standard deviations. */
  readonly units: Frame | undefined;
  /** Of the covariates and the response. */
  readonly measured: Frame;
}

export function sizeOf({ weights, rows }: Dataset): number {
  const size = weights?.reduce((sum, weight) => sum + weight, 0) ?? rows;
  if (size >= 2 && rows >= 2) return size;
  const found = weights
    ? `The weights add up to ${size}. They count rows; if they are sampling weights, set weightKind to sampling`
    : 'There is only one row. A fit needs more';
  throw new CwtfaError('invalid-data', `${found}.`);
}

const selectColumns = ({ centre, scale }: Frame, columns: number[]): Frame => ({
  centre: Float64Array.from(columns, (j) => centre[j]),
  scale: Float64Array.from(columns, (j) => scale[j]),
});

/** With `missing: 'drop'`, rows that lack a cell count for nothing in the fit. */
function dropIncomplete(data: Dataset, notes: Note[]): Dataset {
  const rows = incompleteRows(data);
  if (rows.length === 0) return data;
  const kept = withoutRows(data, rows);
  if ((kept.weights?.filter((weight) => weight > 0).length ?? 0) < 2)
    throw new CwtfaError(
      'invalid-data',
      'Hardly any row is complete, so dropping the others leaves nothing to fit. Set missing to fit.',
    );
  notes.push(
    note(
      'rows-left-out',
      `Left out ${counted(rows.length, 'row')} with missing cells from the fit. Set missing to fit to use them.`,
      { missing: 'fit' },
    ),
  );
  return kept;
}

/** The categorical columns that vary, with the levels that occur. */
function screenLevels({ categorical = [], weights }: Dataset, notes: Note[]): Categorical[] {
  const columns = categorical.map((column) => {
    const totals = levelWeights(column, weights);
    return recode(
      column,
      column.levels.filter((_, code) => totals[code] > 0),
    );
  });
  const namesWith = (levels: number): string[] =>
    columns.filter((column) => column.levels.length === levels).map(({ name }) => name);
  notes.push(...leftOut('empty categorical', namesWith(0)), ...leftOut('constant categorical', namesWith(1)));
  return columns.filter(({ levels }) => levels.length > 1);
}

/** Describes the predictors of these names that are still there. */
function describePredictors(
  wanted: string[],
  data: Dataset,
  clustered: Set<string>,
  usable: (j: number) => boolean,
  near: Frame,
): Predictor[] {
  let spreads: Frame | undefined;
  const positions = new Map(data.names.map((name, j) => [name, j]));
  return wanted.flatMap((name): Predictor[] => {
    const [j, column] = [positions.get(name), data.categorical?.find((one) => one.name === name)];
    if (clustered.has(name)) return [{ name, ...(column && { levels: column.levels }) }];
    if (column) {
      const totals = levelWeights(column, data.weights);
      const size = totals.reduce((sum, weight) => sum + weight);
      return [{ name, levels: column.levels, shares: totals.map((weight) => weight / size) }];
    }
    if (j === undefined || !usable(j)) return [];
    spreads ??= meansAndDeviations(data, near.centre);
    return [{ name, mean: spreads.centre[j] + 0, deviation: spreads.scale[j] }];
  });
}

export function chooseVariables(source: Dataset, options: PrepareOptions, notes: Note[]): Choice {
  const roles = assignRoles(source, options);
  const asCovariate = new Set(roles.covariates);
  const outside =
    roles.predictors?.filter((one) => typeof one === 'number').filter((j) => !asCovariate.has(j)) ?? [];
  const named = roles.predictors?.map((one) => (typeof one === 'number' ? source.names[one] : one.name));
  const used = source.categorical?.filter(
    (one) => roles.clustered.includes(one) || roles.predictors?.includes(one),
  );
  const exposure = roles.exposure === undefined ? [] : [roles.exposure];
  const exposureName = exposure.map((j) => source.names[j]).at(0);
  const numeric = project(withLogExposure(source, exposureName), [
    ...roles.covariates,
    ...outside,
    ...exposure,
  ]);
  let data: Dataset = { ...numeric, categorical: used };
  if (options.missing === 'drop') data = dropIncomplete(data, notes);
  if (options.weightKind === 'sampling') data = asSampleWeights(data);
  sizeOf(data);

  const isPredictor = (j: number): boolean =>
    named?.includes(data.names[j]) ?? data.names[j] !== exposureName;
  const screening = screenColumns(data, roles.covariates.length, isPredictor);
  const { frame, constant, collinear, redundant } = screening;
  notes.push(...screening.notes);
  if (!options.namesModel) data = withoutWildRows(data, frame, notes);
  data = { ...data, categorical: screenLevels(data, notes) };
  const kept = range(roles.covariates.length).filter((j) => !constant.has(j) && !collinear.has(j));
  const covariates = kept.map((j) => data.names[j]);
  const categorical = (data.categorical ?? [])
    .filter(({ name }) => roles.clustered.some((one) => one.name === name))
    .map(({ name, levels }) => ({ name, levels }));
  if (
    covariates.length + categorical.length === 0 &&
    (roles.covariates.length > 0 || data.response === null)
  ) {
    const cause =
      roles.covariates.length + roles.clustered.length > 0
        ? 'Every covariate is constant'
        : 'There is no covariate, categorical column or response';
    throw new CwtfaError(
      'invalid-data',
      `${cause}, so there is nothing to cluster. Choose columns that vary.`,
    );
  }

  const clustered = [...covariates, ...categorical.map(({ name }) => name)];
  const wanted = data.response === null ? covariates : (named ?? clustered);
  const isUsable = (j: number): boolean => !constant.has(j) && !redundant.has(j);
  const sloped = describePredictors(wanted, data, new Set(clustered), isUsable, frame);
  const predictors =
    exposureName === undefined ? sloped : [...sloped, describeExposure(data, exposureName, frame)];
  const justCovariates =
    sloped.length === covariates.length && sloped.every(({ name }, j) => name === covariates[j]);
  const measured = data.response === null ? kept : [...kept, data.names.length];
  const { steps, notes: ofRounding } = roundingOf(data, data.family ? kept : measured, options.rounding);
  notes.push(...ofRounding);
  const isUsed = new Set(measured.map((j) => nameOf(data, j)).slice(0, kept.length));
  return {
    data,
    variables: {
      response: data.response,
      ...(data.family && { family: data.family }),
      ...(data.responseLevels && { responseLevels: [...data.responseLevels] }),
      covariates,
      ...(categorical.length > 0 && { categorical }),
      ...((!justCovariates || exposureName !== undefined) && { predictors }),
      ...(steps && { rounding: steps }),
    },
    omitted: (source.preprocessed?.recorded ?? source).names.flatMap((name, index) =>
      isUsed.has(name) ? [] : [{ name, index }],
    ),
    ownPredictors: named !== undefined && !justCovariates,
    measured: selectColumns(frame, measured),
    units: options.standardize ? selectColumns(meansAndDeviations(data, frame.centre), kept) : undefined,
  };
}

/** No column is left out. One that is constant in these rows keeps the model's own units. */
export function variablesOf(model: SavedModel, source: Dataset, options: PrepareOptions): Choice {
  const { covariates, response, family, responseLevels, categorical, predictors, rounding } = model;
  const data = options.weightKind === 'sampling' ? asSampleWeights(source) : source;
  const columns = [...range(covariates.length), ...(response === null ? [] : [data.names.length])];
  const own = selectColumns(robustFrame(data), columns);
  const saved = selectColumns(frameOf(model), [...range(covariates.length), columnsFor(model).width - 1]);
  const sloped = predictors?.filter(({ exposure }) => !exposure).map(({ name }) => name);
  const clustered = [...covariates, ...(categorical ?? []).map(({ name }) => name)];
  return {
    data,
    variables: {
      response,
      covariates,
      ...(family && { family }),
      ...(responseLevels && { responseLevels }),
      ...(categorical && { categorical }),
      ...(predictors && { predictors }),
      ...(rounding && { rounding }),
    },
    omitted: [],
    ownPredictors: sloped !== undefined && sloped.join() !== clustered.join(),
    measured: {
      centre: own.centre.map((centre, j) => (Number.isNaN(centre) ? saved.centre[j] : centre)),
      scale: own.scale.map((scale, j) => scale || saved.scale[j]),
    },
    units: undefined,
  };
}

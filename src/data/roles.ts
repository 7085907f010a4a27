/** Which of a dataset's columns are clustered on, and which the response is regressed on. */
import { CwtfaError, show } from '../errors.js';
import { range } from '../model/numerics/dense.js';
import type { Categorical } from './categorical.js';
import { findColumns } from './columns.js';
import type { ColumnRoles, Dataset } from './dataset.js';

export interface Assignment {
  /** Numeric columns, by their positions in the dataset, in its order. */
  readonly covariates: number[];
  readonly clustered: Categorical[];
  /** Numeric columns by position, and categorical ones. Undefined unless the caller named them. */
  readonly predictors: (number | Categorical)[] | undefined;
  readonly exposure: number | undefined;
}

function conflict(message: string): never {
  throw new CwtfaError('invalid-option', message);
}

export function assignRoles(data: Dataset, roles: ColumnRoles): Assignment {
  const { names, categorical = [], response } = data;
  const all = [...range(names.length), ...categorical];
  const everyName = [...names, ...categorical.map(({ name }) => name)];
  const find = (wanted: readonly string[] | undefined): (number | Categorical)[] | undefined => {
    if (response !== null && wanted?.includes(response) && !everyName.includes(response))
      conflict(`${show(response)} is the response, so it cannot be a covariate or a predictor too.`);
    return wanted && [...new Set(findColumns(wanted, everyName))].map((index) => all[index]);
  };
  const [covariates, clustered, predictors] = [roles.covariates, roles.categorical, roles.predictors].map(
    find,
  );
  if (predictors && response === null)
    conflict('There are predictors, but no response to regress on them. Name a response, or leave them out.');
  const numeric = clustered?.find((column) => typeof column === 'number');
  if (numeric !== undefined)
    conflict(
      `${show(names[numeric])} is a column of x, so it is numeric. To use it as a category, pass its values in the data's categorical.`,
    );
  const exposure = find(roles.exposure === undefined ? undefined : [roles.exposure])?.[0];
  if (typeof exposure === 'object')
    conflict(`The exposure ${show(exposure.name)} is categorical. Pass it as a column of x.`);
  const [asCovariate, asPredictor] = [new Set(covariates), new Set(predictors)];
  if (exposure !== undefined && (asCovariate.has(exposure) || asPredictor.has(exposure)))
    conflict(`${show(names[exposure])} is the exposure, so it cannot be a covariate or a predictor too.`);
  return {
    covariates: range(names.length).filter((j) =>
      covariates ? asCovariate.has(j) : !asPredictor.has(j) && j !== exposure,
    ),
    clustered: categorical.filter(
      (column) => !clustered || clustered.includes(column) || asCovariate.has(column),
    ),
    predictors,
    exposure,
  };
}

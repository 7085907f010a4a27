/** Decides which columns a fit uses, and in what units. */
import { CwtfaError, counted, listOf, show } from '../errors.js';
import type { Label, SavedModel } from '../model/format.js';
import type { Frame } from '../model/frame.js';
import { range } from '../numerics/dense.js';
import { nameOf } from './dataset.js';
import type { Dataset } from './dataset.js';
import { findRelations } from './dependence.js';
import type { Relation } from './dependence.js';
import { meansAndDeviations, robustFrame } from './profile.js';
import type { View } from './working.js';

export interface Prepared extends View {
  /** The covariates that are used. */
  readonly names: string[];
  readonly omitted: NonNullable<SavedModel['omitted']>;
  /** With `standardize`, the means and standard deviations. */
  readonly units: Frame | undefined;
  /** n, the sum of the weights. */
  readonly size: number;
  /** The known classes; `labels` indexes them. */
  readonly classes: Label[];
  readonly warnings: string[];
}

/** Numbers the distinct labels by first appearance, with −1 for null. */
export function encodeLabels(labels: readonly (Label | null)[]): { classes: Label[]; codes: Int32Array } {
  const index = new Map<Label, number>();
  const codes = Int32Array.from(labels, (label) => {
    if (label === null) return -1;
    if (!index.has(label)) index.set(label, index.size);
    return index.get(label) ?? -1;
  });
  return { classes: [...index.keys()], codes };
}

const sourcesOf = (data: Dataset, { terms }: Relation): string =>
  listOf(terms.map(({ source }) => show(nameOf(data, source))));

function checkResponse(data: Dataset, frame: Frame, relation: Relation | undefined): void {
  const name = show(data.response);
  if (frame.scale[data.names.length] === 0) {
    throw new CwtfaError(
      'invalid-data',
      `The response ${name} is constant, so there is nothing to regress. Choose another, or fit without one.`,
    );
  }
  if (!relation) return;
  throw new CwtfaError(
    'no-sound-fit',
    `The response ${name} is an exact linear function of ${sourcesOf(data, relation)}, so every fit is degenerate. Leave out one of those columns, or fit without a response.`,
  );
}

function checkRange(data: Dataset, { centre, scale }: Frame): void {
  const column = scale.findIndex(
    (spread, j) => spread !== 0 && !(spread > 1e-60 && spread + Math.abs(centre[j]) < 1e60),
  );
  if (column < 0) return;
  throw new CwtfaError(
    'invalid-data',
    `Column ${show(nameOf(data, column))} has values near ${centre[column]} with a spread of ${scale[column]}, beyond the range 1e-60 to 1e60. Rescale it.`,
  );
}

function describeOmissions(data: Dataset, constant: number[], relations: Relation[]): string[] {
  const collinear = relations.map(
    (relation) => `${show(nameOf(data, relation.column))} (from ${sourcesOf(data, relation)})`,
  );
  return [
    constant.length > 0 &&
      `Left out ${counted(constant.length, 'constant column')}: ${listOf(
        constant.map((j) => show(nameOf(data, j))),
        20,
      )}.`,
    relations.length > 0 &&
      `Left out ${counted(relations.length, 'column')} as duplicated or exactly collinear: ${listOf(collinear, 20)}.`,
  ].filter((warning) => warning !== false);
}

const selectColumns = ({ centre, scale }: Frame, columns: number[]): Frame => ({
  centre: Float64Array.from(columns, (j) => centre[j]),
  scale: Float64Array.from(columns, (j) => scale[j]),
});

export function prepare(data: Dataset, standardize: boolean): Prepared {
  const p = data.names.length;
  const size = data.weights?.reduce((sum, weight) => sum + weight, 0) ?? data.rows;
  if (size < 2 || data.rows < 2) {
    const found = data.weights
      ? `The weights add up to ${size}. They count rows, so scale them to add up to the sample size`
      : 'There is only one row. A fit needs more';
    throw new CwtfaError('invalid-data', `${found}.`);
  }
  const whole = robustFrame(data);
  checkRange(data, whole);
  const found = findRelations(data, whole);
  const relations = found.filter(({ column }) => column < p);
  const constant = range(p).filter((j) => whole.scale[j] === 0);
  const dropped = new Set([...constant, ...relations.map(({ column }) => column)]);
  const kept = range(p).filter((j) => !dropped.has(j));
  if (kept.length === 0)
    throw new CwtfaError(
      'invalid-data',
      'Every covariate is constant, so there is nothing to cluster. Choose columns that vary.',
    );
  if (data.response !== null)
    checkResponse(
      data,
      whole,
      found.find(({ column }) => column === p),
    );
  const columns = data.response === null ? kept : [...kept, p];
  const { classes, codes } = encodeLabels(data.labels ?? []);
  return {
    data,
    columns,
    frame: selectColumns(whole, columns),
    units: standardize ? selectColumns(meansAndDeviations(data, whole.centre), columns) : undefined,
    names: kept.map((j) => data.names[j]),
    omitted: range(p)
      .filter((j) => dropped.has(j))
      .map((index) => ({ name: data.names[index], index })),
    size,
    classes,
    labels: classes.length > 0 ? codes : undefined,
    warnings: describeOmissions(data, constant, relations),
  };
}

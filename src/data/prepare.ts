/** Puts the chosen columns in working units, and counts what the likelihood needs of the rows. */
import { counted, listOf } from '../errors.js';
import type { Label } from '../model/saved/format.js';
import { linkOf } from '../model/families.js';
import type { Layout } from '../model/spec.js';
import { columnsFor, layoutOf, wholeFrame } from '../model/variables.js';
import type { Variables } from '../model/variables.js';
import { range } from '../model/numerics/dense.js';
import { chooseVariables, sizeOf, variablesOf } from './choose-variables.js';
import type { Choice, PrepareOptions } from './choose-variables.js';
import { canonicalOrder } from './column-order.js';
import { scan } from './dataset.js';
import type { Dataset } from './dataset.js';
import { takeCensus, withoutRows } from './missing.js';
import { REACH, scanRows, viewOf, workingRows } from './working.js';
import type { View } from './working.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

export interface Prepared extends View, Omit<Choice, 'data' | 'measured'> {
  readonly layout: Layout;
  /** The covariates that are used. */
  readonly names: string[];
  /** Their positions, in an order that does not depend on the table's. */
  readonly order: Int32Array;
  /** n, the sum of the weights; and the same over the rows that have the response, if there is one. */
  readonly size: number;
  readonly responses: number;
  /** What the log-likelihood loses on going from working units to the user's, with the constants that the engines leave out. */
  readonly logJacobian: number;
  /** The known classes; `labels` indexes them. */
  readonly classes: Label[];
  readonly notes: Note[];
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

/** The log-Jacobian of the columns' transforms, over all rows. */
function ofTransforms({ preprocessed, rows, weights }: Dataset, { covariates }: Variables): number {
  const ofRow = preprocessed?.logJacobian(covariates);
  let sum = 0;
  for (let row = 0; ofRow && row < rows; row++) sum += (weights?.[row] ?? 1) * ofRow(row);
  return sum;
}

/** The part of a linked response's log-likelihood that no parameter enters. */
function ofLink(view: View): number {
  const [link, { weights }] = [linkOf(view.data), view.data];
  let sum = 0;
  if (link)
    scanRows(workingRows(view, REACH.float64), (values, at, row) => {
      const y = values[at + view.columns.length - 1];
      if (!Number.isNaN(y)) sum += (weights?.[row] ?? 1) * link.saturated(y);
    });
  return sum;
}

/** Where rows have the response, but lack a predictor that the likelihood cannot do without. */
function notesOnUnusedResponses(view: View): Note[] {
  if (!view.incomplete || view.conditionedOn.length === 0) return [];
  const [{ data }, link] = [view, linkOf(view.data)];
  let unused = 0;
  scan(data, (values, at) => (unused += Number(!Number.isNaN(values[at + data.names.length]))));
  scanRows(
    workingRows(view, REACH.float64),
    (values, at) => (unused -= Number(!Number.isNaN(values[at + view.columns.length - 1]))),
  );
  if (unused === 0) return [];
  return [
    note(
      'missing-cells',
      `The ${link ? `${link.words.regression} ` : ''}regression leaves out ${counted(unused, 'row')} with a missing predictor, unless its slopes are shrunk. They are clustered by their other cells, without the response.`,
    ),
  ];
}

export function prepare(source: Dataset, options: PrepareOptions): Prepared {
  const notes = [...(source.notes ?? [])];
  const { measured, ...choice } = options.variablesOf
    ? variablesOf(options.variablesOf, source, options)
    : chooseVariables(source, options, notes);
  const { variables } = choice;
  const { classes, codes } = encodeLabels(source.labels ?? []);
  const frame = wholeFrame(variables, measured);
  const view = viewOf(variables, choice.data, frame, classes.length > 0 ? codes : undefined);
  const { width, categorical } = columnsFor(variables);
  const numeric = [
    ...range(variables.covariates.length),
    ...(variables.response === null ? [] : [width - 1]),
  ];
  const indicators = categorical
    .slice(categorical.length - (variables.categorical?.length ?? 0))
    .flatMap(({ first, levels }) => levels.map((_, at) => first + at));

  const census = source.incomplete
    ? takeCensus(workingRows(view, REACH.float64), { numeric, indicators })
    : undefined;
  // A row of known class still counts towards that group's proportion.
  const empty = census?.empty.filter((row) => (view.labels?.[row] ?? -1) < 0) ?? [];
  if (empty.length > 0)
    notes.push(
      note(
        'rows-left-out',
        `Left out ${counted(empty.length, 'empty row')} from the fit (of the rows used, number ${listOf(empty.map((row) => String(row + 1)))}). Their group probabilities are just the groups' proportions.`,
      ),
    );
  const data = withoutRows(choice.data, empty);
  const size = sizeOf(data);
  notes.push(...notesOnUnusedResponses({ ...view, data }));
  const observed = (j: number): number => census?.observed[j] ?? size;
  const incomplete = census?.incomplete ?? false;
  const batches = source.preprocessed?.preprocessing.adjust?.batches ?? [];
  const shifts = batches.reduce(
    (count, { levels }) => count + (levels.length - 1) * variables.covariates.length,
    0,
  );
  return {
    ...choice,
    ...view,
    data,
    incomplete,
    layout: { ...layoutOf(variables, frame, incomplete), ...(shifts > 0 && { shifts }) },
    names: variables.covariates,
    order: canonicalOrder({ ...view, data }, variables.covariates.length),
    size,
    responses: variables.response === null ? size : observed(width - 1),
    logJacobian: numeric.reduce(
      (sum, j) => sum + observed(j) * Math.log(frame.scale[j]),
      -ofTransforms(data, variables) - ofLink({ ...view, data }),
    ),
    classes,
    notes,
  };
}

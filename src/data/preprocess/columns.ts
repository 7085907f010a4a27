/** What is learnt column by column: which transform each is to have, and which vary most. */
import { findColumns } from '../columns.js';
import { columnsOf, nameOf, scan, someRows } from '../dataset.js';
import type { Dataset } from '../dataset.js';
import { meansAndDeviations, repeatedRows } from '../profile.js';
import { counted, listOf, show } from '../../errors.js';
import type { Transform } from '../../model/saved/format.js';
import { spell } from '../../model/transforms.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import { range } from '../../model/numerics/dense.js';
import type { TransformChoice, Transforms } from '../../model/transforms.js';
import { Random } from '../../model/numerics/random.js';

/** The variances of a larger table are judged on about so many values, which is 5,000 rows of 20,000 genes. */
const RANKED_VALUES = 1e8;

/** By name. An option for all columns is for the covariates; the response and other predictors must be named. */
export function wantedTransforms(
  data: Dataset,
  covariates: readonly string[],
  option: Transforms | undefined,
): Map<string, TransformChoice> {
  const names = range(columnsOf(data)).map((j) => nameOf(data, j));
  const wanted = new Map<string, TransformChoice>();
  for (const { rest, named } of [data.roles?.transform, option].filter((one) => one !== undefined)) {
    const set = (name: string, choice: TransformChoice): void => {
      // A bare asinh keeps the cofactor that the file's format has.
      const earlier = wanted.get(name);
      const keeps =
        typeof choice === 'object' &&
        typeof earlier === 'object' &&
        choice.kind === earlier.kind &&
        !choice.scale;
      if (!keeps) wanted.set(name, choice);
    };
    if (rest) for (const name of covariates) set(name, rest);
    findColumns([...named.keys()], names).forEach((j, at) => set(names[j], [...named.values()][at]));
  }
  return new Map([...wanted].filter(([, choice]) => choice !== 'none'));
}

/** Each column's least value, and its least positive one. */
export function leastValues(data: Dataset): Record<'least' | 'positive', Float64Array> {
  const [least, positive] = [0, 1].map(() => new Float64Array(columnsOf(data)).fill(Infinity));
  scan({ ...data, weights: undefined }, (values, at) => {
    for (let j = 0; j < least.length; j++) {
      const value = values[at + j];
      if (value < least[j]) least[j] = value;
      if (value > 0 && value < positive[j]) positive[j] = value;
    }
  });
  return { least, positive };
}

/** The saved form. A square root records its column's least positive value, for the Jacobian at 0. */
export function savedTransforms(data: Dataset, chosen: Map<string, Transform>): Record<string, Transform> {
  const hasRoot = [...chosen.values()].some(({ kind }) => kind === 'sqrt');
  const positive = hasRoot ? leastValues(data).positive : [];
  const entries = range(columnsOf(data)).flatMap((j): [string, Transform][] => {
    const [name, transform] = [nameOf(data, j), chosen.get(nameOf(data, j))];
    if (!transform) return [];
    return [
      [
        name,
        transform.kind === 'sqrt' && positive[j] < Infinity
          ? { kind: 'sqrt', scale: positive[j] }
          : transform,
      ],
    ];
  });
  return Object.fromEntries(entries);
}

/** What is done by the format's own transforms, for the columns whose transform no option has replaced. */
export function notesOnCofactors(own: Transforms | undefined, chosen: Map<string, Transform>): Note[] {
  const kept = [...chosen].filter(([name, transform]) => transform === (own?.named.get(name) ?? own?.rest));
  if (kept.length === 0) return [];
  const raised = kept.filter(([name]) => own?.named.has(name));
  const usual = kept.find((entry) => !raised.includes(entry));
  const parts = [
    usual &&
      `${counted(kept.length - raised.length, 'channel')} by ${spell(usual[1])}, which suits the instrument`,
    raised.length > 0 &&
      `${counted(raised.length, 'channel')} by a cofactor that suits the noise about 0: ${listOf(
        raised.map(([name, one]) => `${show(name)} ${spell(one)}`),
        3,
      )}`,
  ];
  return [
    note(
      'columns-converted',
      `Transformed ${parts.filter(Boolean).join(', and ')}. --transform chooses otherwise.`,
    ),
  ];
}

/** The `count` columns of the largest variance, in their own order. */
export function mostVariable(data: Dataset, count: number): string[] {
  const rows = repeatedRows(data, Math.ceil(RANKED_VALUES / data.names.length), new Random('variances'));
  const { scale } = meansAndDeviations(
    rows.length < data.rows / 2 ? someRows(data, rows) : data,
    new Float64Array(data.names.length).fill(NaN),
  );
  return range(data.names.length)
    .sort((a, b) => scale[b] - scale[a] || a - b)
    .slice(0, count)
    .sort((a, b) => a - b)
    .map((j) => data.names[j]);
}

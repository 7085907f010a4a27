/** Between the runs' own parameters on the host and a batch's padded tensors. */
import * as tf from '@tensorflow/tfjs';
import { roundUp } from '../../engine.js';
import type { RunModel, RunValues } from '../../runs.js';
import { RULED_OUT } from '../stack.js';
import type { Reference } from '../update/density.js';
import { tabulate } from '../update/models.js';
import type { Sizes } from '../update/models.js';
import type { Parameters } from '../update/statistics.js';

type Name = keyof RunValues;

/** Each parameter's rows and columns, and its value where a run has none. */
const FIELDS: Record<Name, ['one' | 'factors', 'one' | 'factors' | 'width', number | 'identity']> = {
  proportion: ['one', 'one', 1],
  df: ['one', 'one', 1],
  responseDf: ['one', 'one', 1],
  intercept: ['one', 'one', 0],
  residualVariance: ['one', 'one', 1],
  mean: ['one', 'width', 0],
  noise: ['one', 'width', 1],
  slopes: ['one', 'width', 0],
  levels: ['one', 'width', 1],
  loadings: ['factors', 'width', 0],
  factorMean: ['factors', 'one', 0],
  factorCholesky: ['factors', 'factors', 'identity'],
};

const sidesOf = (name: Name, sizes: Pick<Sizes, 'factors' | 'width'>): number[] =>
  [FIELDS[name][0], FIELDS[name][1]].map((side) => (side === 'one' ? 1 : sizes[side]));

/** Not every back end takes empty tensors, so there is at least one factor. */
export function sizesOf(runs: RunModel[], padding: number): Sizes {
  const most = (size: 'groups' | 'factors' | 'width'): number =>
    Math.max(1, ...runs.map(({ form }) => form[size]));
  return {
    runs: runs.length,
    groups: most('groups'),
    factors: roundUp(most('factors'), padding),
    width: roundUp(most('width'), padding),
  };
}

/** The parameters that some run has. */
export function namesOf(runs: RunModel[]): Name[] {
  const [{ form }] = runs;
  const isUsed: Partial<Record<Name, boolean>> = {
    df: form.heavyTails,
    responseDf: form.response === 'separate',
    intercept: form.response !== 'none',
    residualVariance: form.response !== 'none',
    slopes: runs.some(({ slopes }) => slopes === 'full'),
    levels: form.indicators > 0,
    factorMean: runs.some(({ loadings }) => loadings === 'common'),
    factorCholesky: runs.some(({ loadings }) => loadings === 'common'),
  };
  return (Object.keys(FIELDS) as Name[]).filter((name) => isUsed[name] ?? true);
}

function uploadField(name: Name, runs: RunModel[], starts: RunValues[], sizes: Sizes): tf.Tensor {
  const [, , otherwise] = FIELDS[name];
  const sides = runs.map(({ form }) => sidesOf(name, form));
  return tabulate([sizes.runs * sizes.groups, ...sidesOf(name, sizes)], (c, i, j) => {
    const run = Math.floor(c / sizes.groups);
    const [rows, columns] = sides[run];
    const own =
      i < rows && j < columns
        ? starts[run][name]?.[((c % sizes.groups) * rows + i) * columns + j]
        : undefined;
    return own ?? (otherwise === 'identity' ? Number(i === j) : otherwise);
  });
}

export const uploadParameters = (runs: RunModel[], starts: RunValues[], sizes: Sizes): Parameters =>
  Object.fromEntries(
    namesOf(runs).map((name) => [name, uploadField(name, runs, starts, sizes)]),
  ) as Parameters;

/** One run's parameters, from the values of the batch's tensors. */
export function valuesOfRun(
  fields: Partial<Record<Name, Float32Array>>,
  run: number,
  { form }: RunModel,
  sizes: Sizes,
): RunValues {
  const entries = Object.entries(fields).map(([name, values]) => {
    const [[rows, columns], [allRows, allColumns]] = [form, sizes].map((own) => sidesOf(name as Name, own));
    const own = new Float32Array(form.groups * rows * columns);
    for (let line = 0; line < form.groups * rows; line++) {
      const from = ((run * sizes.groups + Math.floor(line / rows)) * allRows + (line % rows)) * allColumns;
      own.set(values.subarray(from, from + columns), line * columns);
    }
    return [name, own];
  });
  return Object.fromEntries(entries) as RunValues;
}

/** The reference for ln det Σ, and for each component −½ Σ ln of its variances in float64. */
export function uploadReference(
  runs: RunModel[],
  starts: RunValues[],
  { groups, width }: Sizes,
): { reference: Reference; logScales: Float64Array } {
  const variances = new Float32Array(runs.length * groups * width).fill(1);
  const logScales = new Float64Array(runs.length * groups);
  const offsets = new Float32Array(runs.length * groups).fill(RULED_OUT);
  runs.forEach(({ form }, run) => {
    const { noise, residualVariance } = starts[run];
    const own = logScales.subarray(run * groups, run * groups + form.groups);
    own.forEach((_, g) => {
      const line = variances.subarray((run * groups + g) * width).subarray(0, form.width);
      line.set(noise?.subarray(g * form.width, (g + 1) * form.width) ?? []);
      if (form.response !== 'none') line[form.width - 1] = residualVariance?.[g] ?? 1;
      for (const variance of line) own[g] -= Math.log(variance) / 2;
    });
    const largest = Math.max(...own);
    offsets.set(
      own.map((value) => value - largest),
      run * groups,
    );
  });
  const components = logScales.length;
  const reference = {
    variances: tf.tensor(variances, [components, 1, width]),
    offset: tf.tensor(offsets, [components, 1, 1]),
  };
  return { reference, logScales };
}

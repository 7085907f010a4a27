/** Cross-validation: the rows' folds, and what models that were fitted without a fold predict for it. */
import { range } from '../model/numerics/dense.js';
import type { Vector } from '../model/numerics/matrix.js';
import { Random } from '../model/numerics/random.js';
import { meanOf } from '../model/families.js';
import type { Model } from '../model/parameters.js';
import { toFullSlopes } from '../model/slopes.js';
import { ErrorSums, lossOf } from '../results/rows/errors.js';
import type { Errors } from '../results/rows/errors.js';
import { Responses, restorerOf } from '../results/rows/responses.js';
import type { Answer, Scaled } from '../results/rows/responses.js';
import { tabulateRows } from '../results/rows/rows.js';
import type { RowWatcher } from '../results/rows/rows.js';
import type { Cases } from './cases.js';
import type { Line } from './ridge.js';
import { valueOf } from './ridge.js';
import type { Design } from './shrink.js';

export const USUAL_FOLDS = 5;
/** With fewer rows than this that have the response, a fold leaves too few to fit to. */
export const LEAST_ROWS = 8;

export interface Fold {
  /** Each row's weight in the fit. */
  readonly training: Vector;
  /** The rows that are held out, with the weight of each that is. */
  readonly rows: number[];
  readonly weights: number[];
}

/**
 * Rows of like response are dealt to different folds, which makes the folds alike. A row that counts for several is
 * dealt once for each. Only so many folds are returned as hold `enough` rows that count.
 */
export function foldsOf(cases: Cases, count: number, stream: string | number, enough: number): Fold[] {
  const { weights, copies, prepared } = cases;
  const response = prepared.variables.response === null ? new Float64Array(weights.length) : cases.response;
  const random = new Random(stream, 'folds');
  const chance = weights.map(() => random.uniform());
  const isAnswered = (i: number): number => Number(!Number.isNaN(response[i]));
  const sorted = range(weights.length).sort(
    (a, b) => isAnswered(b) - isAnswered(a) || response[a] - response[b] || chance[a] - chance[b],
  );
  const first = new Int32Array(weights.length);
  for (let start = 0; start < sorted.length; start += count) {
    const turn = random.below(count);
    sorted.slice(start, start + count).forEach((i, at) => (first[i] = (at + turn) % count));
  }
  const answered = sorted.filter(isAnswered).length;
  return range(Math.min(count, Math.ceil((enough * count) / answered)))
    .map((fold) => {
      const held = weights.map(
        (weight, i) =>
          (weight * Math.ceil((copies[i] - ((fold - first[i] + count) % count)) / count)) / copies[i],
      );
      const rows = [...held.keys()].filter((i) => held[i] > 0 && isAnswered(i));
      return {
        training: weights.map((weight, i) => Math.max(0, weight - held[i])),
        rows,
        weights: rows.map((i) => held[i]),
      };
    })
    .filter(({ rows }) => rows.length > 0);
}

export const scaleOf = ({ prepared: { variables, data } }: Cases): Scaled => ({
  ...variables,
  preprocessing: data.preprocessed?.preprocessing,
});

/** Shows these rows to a watcher, under a model. `alter` may change their cells first. */
export function watchRows(
  cases: Cases,
  source: Model,
  rows: number[],
  watcher: RowWatcher,
  alter?: Parameters<Cases['withRows']>[2],
): Promise<void> {
  const model = toFullSlopes(source);
  const request = { model, frame: cases.prepared.frame, useResponse: true, order: range(model.spec.groups) };
  return cases.withRows(
    rows,
    (engine, own) =>
      tabulateRows(
        engine,
        { ...request, rows: own, outlierLevel: 0.01, watchers: [watcher] },
        { create: () => undefined, write: () => undefined },
      ),
    alter,
  );
}

/** One value for each row that was held out, fold after fold. */
export async function overFolds(
  cases: Cases,
  folds: Fold[],
  models: Model[],
  valueOfRow: (answer: Answer) => number,
): Promise<number[]> {
  const values: number[] = [];
  const keep = (answer: Answer): void => void values.push(valueOfRow(answer));
  for (const [at, { rows }] of folds.entries()) {
    const watcher = new Responses(scaleOf(cases), cases.prepared.frame, (i) => cases.response[rows[i]], keep);
    await watchRows(cases, models[at], rows, watcher);
  }
  return values;
}

/** The held-out rows' responses, by which predictions for them are judged. All are in recorded units. */
export class HeldRows {
  readonly observed: number[];
  readonly weights: number[];
  private readonly record: (working: number) => number;

  constructor(
    private readonly design: Design,
    readonly folds: Fold[],
  ) {
    const { cases } = design;
    const [{ centre, scale }, restore] = [cases.prepared.frame, restorerOf(scaleOf(cases))];
    this.record = (working) => restore(centre[centre.length - 1] + scale[scale.length - 1] * working);
    this.observed = folds.flatMap(({ rows }) => rows.map((i) => this.record(cases.response[i])));
    this.weights = folds.flatMap(({ weights }) => weights);
  }

  /** Of a model for each fold. */
  predictedBy(models: Model[]): Promise<number[]> {
    return overFolds(this.design.cases, this.folds, models, ({ fitted }) => fitted);
  }

  /** Of one regression, for one fold. */
  predictedByLine(line: Line, { rows }: Fold): number[] {
    const { x, offsets, cases } = this.design;
    const mean = meanOf(cases.prepared.variables);
    return rows.map((i) => this.record(mean(offsets[i] + valueOf(line, x[i]))));
  }

  errorsOf(predicted: number[]): Errors {
    const sums = new ErrorSums(this.design.link);
    predicted.forEach((fitted, i) => sums.add(this.observed[i], fitted, this.weights[i]));
    return sums.errors;
  }

  /** Each row's squared error or deviance, times its weight. */
  lossesOf(predicted: number[]): Vector {
    return Float64Array.from(
      predicted,
      (fitted, i) => this.weights[i] * lossOf(this.design.link, this.observed[i], fitted),
    );
  }
}

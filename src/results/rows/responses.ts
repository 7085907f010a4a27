/** Each row's response beside its prediction from x alone, as the rows pass. */
import type { Mixture, RowBlock } from '../../../kernels/engine.js';
import type { Frame } from '../../model/frame.js';
import type { SavedModel } from '../../model/saved/format.js';
import { curveFor } from '../../model/transforms.js';
import type { Variables } from '../../model/variables.js';
import { PredictionIntervals } from './prediction-intervals.js';
import type { BlockResults, RowWatcher } from './rows.js';

export type Scaled = Variables & Pick<SavedModel, 'preprocessing'>;

export interface Answer {
  /** Among the engine's rows. */
  readonly row: number;
  /** These two are in recorded units. */
  readonly observed: number;
  readonly fitted: number;
  /** The response lies within the model's interval of level 1 − α if this is over α. It is costly, and valid only during the visit. */
  readonly tailProbability: () => number;
}

/** From the model's scale to the response's recorded units. */
export function restorerOf(model: Scaled): (value: number) => number {
  const inverse = curveFor(model, model.response)?.inverse ?? Number;
  // A prediction far from the data may be beyond the largest number once it is transformed back.
  return (value) => Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, inverse(value)));
}

/** Visits the rows that have the response. */
export class Responses implements RowWatcher {
  private intervals: PredictionIntervals | undefined;
  private visited = 0;

  constructor(
    private readonly model: Scaled,
    private readonly frame: Frame,
    /** In working units; NaN where it is missing. */
    private readonly responseOf: (row: number) => number,
    private readonly visit: (answer: Answer) => void,
  ) {}

  add(
    { groups, width }: Mixture,
    block: RowBlock,
    { patterns, chances, density, batch }: BlockResults,
  ): void {
    const { model, frame } = this;
    const intervals = (this.intervals ??= new PredictionIntervals(model, density, frame));
    const restore = restorerOf(model);
    // After a device has failed, the rows arrive again from the first.
    for (let i = Math.max(0, this.visited - block.start); i < block.count; i++) {
      const row = block.start + i;
      const y = this.responseOf(row);
      if (Number.isNaN(y)) continue;
      this.visit({
        row,
        observed: restore(frame.centre[width - 1] + frame.scale[width - 1] * y),
        fitted: restore(batch.fitted?.[i] ?? 0),
        tailProbability() {
          const own = Float64Array.from({ length: groups }, (_, g) => chances[g * block.stride + i]);
          return intervals.tailProbability(y, block, i, own, patterns.covariates[i], patterns.cellsOf(row));
        },
      });
    }
    this.visited = Math.max(this.visited, block.start + block.count);
  }
}

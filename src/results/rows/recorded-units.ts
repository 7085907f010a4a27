/** Per-row results in the units in which the rows were recorded. */
import type { SavedModel } from '../../model/saved/format.js';
import { curveFor } from '../../model/transforms.js';
import type { RowSink } from './row-sinks.js';

/** A transformed response's fitted values and bounds are transformed back, and the log-density gets the Jacobian. */
export function inRecordedUnits<Rows>(
  sink: RowSink<Rows>,
  model: Pick<SavedModel, 'response' | 'preprocessing'>,
  logJacobian?: (row: number) => number,
): RowSink<Rows> {
  if (!model.preprocessing?.transform) return sink;
  const curve = curveFor(model, model.response);
  // A prediction far from the data may be beyond the largest number once it is transformed back.
  const restore = (value: number): number =>
    Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, curve?.inverse(value) ?? value));
  return {
    create: (shape) => sink.create(shape),
    write: (rows, start, count, batch) =>
      sink.write(rows, start, count, {
        ...batch,
        fitted: batch.fitted?.map(restore) ?? null,
        bounds: batch.bounds?.map(restore) ?? null,
        logDensity: batch.logDensity
          .subarray(0, count)
          .map((value, i) => value + (logJacobian?.(start + i) ?? 0)),
      }),
  };
}

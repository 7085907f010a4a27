/** Per-row results in the units in which the rows were recorded. */
import { restorerOf } from './responses.js';
import type { Scaled } from './responses.js';
import type { RowSink } from './row-sinks.js';

/** A transformed response's fitted values and bounds are transformed back, and the log-density gets the Jacobian. */
export function inRecordedUnits<Rows>(
  sink: RowSink<Rows>,
  model: Scaled,
  logJacobian?: (row: number) => number,
): RowSink<Rows> {
  if (!model.preprocessing?.transform) return sink;
  const restore = restorerOf(model);
  return {
    create: (shape) => sink.create(shape),
    write: (rows, start, count, batch) =>
      sink.write(rows, start, count, {
        ...batch,
        fitted: batch.fitted?.map(restore) ?? null,
        curves: batch.curves?.map(restore) ?? null,
        bounds: batch.bounds?.map(restore) ?? null,
        logDensity: batch.logDensity
          .subarray(0, count)
          .map((value, i) => value + (logJacobian?.(start + i) ?? 0)),
      }),
  };
}

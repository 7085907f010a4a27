/** The last pass over the rows: their results under a finished model, and what is summed from them. */
import type { Mixture, RowBlock } from '../../kernels/engine.js';
import { REACH, workingRows } from '../data/working.js';
import { linkOf } from '../model/families.js';
import type { Model } from '../model/parameters.js';
import type { SavedModel, Validation } from '../model/saved/format.js';
import type { FitSettings } from '../options/settings.js';
import type { PlacedData } from '../run/placed-data.js';
import { markersOf } from './markers.js';
import { PopulationTally, talliedIn } from './population-tally.js';
import { Certainty } from './rows/certainty.js';
import { RSquared } from './rows/r-squared.js';
import { inRecordedUnits } from './rows/recorded-units.js';
import { ResponseChecks } from './rows/response-checks.js';
import type { RowSink } from './rows/row-sinks.js';
import { tabulateRows } from './rows/rows.js';
import type { BlockResults, RowWatcher } from './rows/rows.js';
import type { AcrossPopulations, Marker } from './types.js';
import type { Note } from '../notes.js';

/** The totals of an E-step, in working units. */
class Totals implements RowWatcher {
  logLik = 0;
  /** −Σ ln max z */
  entropy = 0;
  /** The weight of the rows that are outliers by the model's own tails. */
  beyondModel = 0;

  constructor(private readonly weights: Float64Array | undefined) {}

  add(
    { groups }: Mixture,
    { start, count, logDensity }: RowBlock,
    { batch, beyondModel }: BlockResults,
  ): void {
    // After a device has failed, the rows arrive again from the first.
    if (start === 0) this.logLik = this.entropy = this.beyondModel = 0;
    for (let i = 0; i < count; i++) {
      const weight = this.weights?.[start + i] ?? 1;
      if (weight === 0) continue;
      this.beyondModel += weight * beyondModel[i];
      this.logLik += weight * logDensity[i];
      this.entropy -= weight * Math.log(batch.responsibilities[i * groups + batch.clusters[i]]);
    }
  }
}

export interface Finished {
  /** In working units, with full slopes or none. */
  readonly model: Model;
  readonly saved: SavedModel;
  /** The model's groups in the order of the saved ones. */
  readonly order: number[];
  /** In the model's order. */
  readonly outliers: Validation['outliers'];
}

export interface Described<Rows> {
  readonly table: Rows;
  readonly totals: Pick<Totals, 'logLik' | 'entropy' | 'beyondModel'>;
  readonly certainty: Certainty;
  readonly rSquared: number[] | null;
  readonly checks: ResponseChecks | undefined;
  /** Each row's. */
  readonly populations: Uint16Array;
  readonly found: AcrossPopulations & { markers: Marker[] };
  readonly notes: Note[];
}

export async function describeRows<Rows>(
  { model, saved, order, outliers }: Finished,
  { prepared, engine, monitor }: PlacedData,
  settings: FitSettings,
  sink: RowSink<Rows>,
): Promise<Described<Rows>> {
  const { data, frame } = prepared;
  monitor.enter('assign');
  const [certainty, totals] = [
    new Certainty(data.rows, order.length, data.weights),
    new Totals(data.weights),
  ];
  const link = linkOf(saved);
  const explained = saved.response === null ? undefined : new RSquared(data.weights, link);
  const checks = link && new ResponseChecks(link, prepared);
  const tally = new PopulationTally(saved, talliedIn(data), settings);
  const table = await tabulateRows(
    engine,
    {
      model,
      frame,
      rows: workingRows(prepared, REACH.float64),
      useResponse: true,
      outlierLevel: settings.outlierLevel,
      outliers,
      order,
      watchers: [totals, explained, checks].filter((one) => one !== undefined),
    },
    tally.watch(certainty.watch(inRecordedUnits(sink, saved))),
  );
  const rSquared = explained ? order.map((g) => explained.of(g)) : null;
  const [{ populations }, { found, notes }] = [tally, tally.results()];
  const markers = settings.isPilot ? [] : markersOf({ model: saved, rSquared }, data, populations);
  return { table, totals, certainty, rSquared, checks, populations, found: { markers, ...found }, notes };
}

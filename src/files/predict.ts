/** A saved model applied to a file, whose rows may be in two parts: those with the response, and those without. */
import { predictDataset } from '../api/predict.js';
import { everyColumn } from '../data/outside.js';
import { range } from '../model/numerics/dense.js';
import { spanOfNumbers } from '../model/populations.js';
import type { SavedModel } from '../model/saved/format.js';
import type { Note } from '../notes.js';
import type { PredictSettings } from '../options/settings.js';
import { PopulationTally } from '../results/population-tally.js';
import type { Tallied } from '../results/population-tally.js';
import { compactRows } from '../results/rows/row-sinks.js';
import type { RowTable } from '../results/rows/row-sinks.js';
import type { AcrossPopulations, Score } from '../results/types.js';
import type { Part, Selection } from './selection/selection.js';

export interface PredictedFile {
  /** One for each part. */
  readonly tables: RowTable[];
  /** How many rows there are: in all, with each flag, and at each population's number; and how well the model describes them. */
  readonly totals: Record<'rows' | 'outliers' | 'extrapolated' | 'meanLogDensity', number> & {
    sizes: number[];
  };
  readonly across: AcrossPopulations;
  readonly score: Score | undefined;
  readonly notes: Note[];
}

/** The rows of the first part, and then those of the second. */
function joined(parts: Part[]): Tallied {
  const [first, second = first] = parts.map(({ data }) => everyColumn(data));
  const [{ rows: count }] = parts.map(({ data }) => data);
  return {
    rows: parts.reduce((sum, { rows }) => sum + rows.length, 0),
    columns: first.map(({ name, at }, j) => ({
      name,
      at: (row) => (row < count ? at(row) : second[j].at(row - count)),
    })),
  };
}

const countOf = (lists: Uint8Array[]): number =>
  lists.reduce((total, flags) => flags.reduce((sum, flag) => sum + flag, total), 0);

export async function predictParts(
  model: SavedModel,
  { parts }: Pick<Selection, 'parts'>,
  settings: PredictSettings,
): Promise<PredictedFile> {
  const results = [];
  for (const { data } of parts)
    results.push(
      await predictDataset(model, data, settings, compactRows(settings.memoryLimit !== undefined)),
    );
  const tables = results.map(({ table, extrapolated }) => ({ ...table, extrapolated }));
  const tally = new PopulationTally(model, joined(parts), {
    ...settings,
    compare: parts[0].data.roles?.compare,
  });
  let rows = 0;
  for (const { numbers } of tables)
    for (let i = 0; i < numbers.rows; i++) {
      const at = numbers.locate(i);
      tally.add(rows++, numbers.block, at);
    }
  const sizes = range(spanOfNumbers(model)).fill(0);
  for (const population of tally.populations) sizes[population]++;
  const { found, notes } = tally.results();
  return {
    tables,
    totals: {
      rows,
      sizes,
      meanLogDensity: results.reduce((sum, { logLik }) => sum + logLik, 0) / rows,
      outliers: countOf(tables.map(({ outliers }) => outliers)),
      extrapolated: countOf(tables.map(({ extrapolated }) => extrapolated)),
    },
    across: found,
    // Only one part has the response.
    score: results.find(({ score }) => score)?.score,
    notes: [...results.flatMap((result) => result.notes), ...notes],
  };
}

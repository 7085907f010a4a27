/** Each row's population, and what is summed by population over the columns that were not clustered on. */
import type { Dataset, OutsideColumn } from '../data/dataset.js';
import { FILE_COLUMN, everyColumn } from '../data/outside.js';
import { numbersOf, populationFinder, probabilityFinder, spanOfNumbers } from '../model/populations.js';
import type { SavedModel } from '../model/saved/format.js';
import type { Note } from '../notes.js';
import type { FitSettings } from '../options/settings.js';
import { ColumnSums, hasMeans } from './comparisons.js';
import type { RowSink } from './rows/row-sinks.js';
import { designFromColumn, designFromOption, sharesOf, testConditions } from './shares.js';
import type { AcrossPopulations } from './types.js';

export type TallySettings = Partial<Pick<FitSettings, 'compare' | 'conditions' | 'weightKind'>>;

/** The rows of a tally, and the columns that it may name. */
export interface Tallied extends Pick<Dataset, 'rows' | 'weights'> {
  readonly columns: readonly OutsideColumn[];
}

export const talliedIn = (data: Dataset): Tallied => ({ ...data, columns: everyColumn(data) });

export class PopulationTally {
  readonly populations: Uint16Array;
  private readonly compared: OutsideColumn[];
  private readonly sums: ColumnSums[];
  private readonly populationOf: ReturnType<typeof populationFinder>;
  private readonly probabilitiesOf: ReturnType<typeof probabilityFinder>;

  constructor(
    private readonly model: SavedModel,
    private readonly data: Tallied,
    private readonly settings: TallySettings,
  ) {
    this.populations = new Uint16Array(data.rows);
    this.compared = (settings.compare ?? []).flatMap(
      (name) => data.columns.find((one) => one.name === name) ?? [],
    );
    this.sums = this.compared.map((column) => new ColumnSums(column, data.rows));
    this.populationOf = populationFinder(model);
    this.probabilitiesOf = probabilityFinder(model);
  }

  /** Takes the rows in their order. The row's responsibilities begin at `at`. */
  add(row: number, responsibilities: ArrayLike<number>, at: number): void {
    const { sums, data, settings } = this;
    // After a device has failed, the rows arrive again from the first.
    if (row === 0) for (const column of sums) column.reset(spanOfNumbers(this.model));
    const population = (this.populations[row] = this.populationOf(responsibilities, at));
    const weight = data.weights?.[row] ?? 1;
    if (weight === 0 || sums.length === 0) return;
    const probabilities = this.probabilitiesOf(responsibilities, at);
    for (const column of sums)
      column.add(
        row,
        population,
        probabilities,
        weight,
        settings.weightKind === 'sampling' ? weight ** 2 : weight,
      );
  }

  watch<Rows>(sink: RowSink<Rows>): RowSink<Rows> {
    return {
      create: (shape) => sink.create(shape),
      write: (rows, start, count, batch) => {
        for (let i = 0; i < count; i++) this.add(start + i, batch.responsibilities, i * batch.groups);
        sink.write(rows, start, count, batch);
      },
    };
  }

  /** The rows' files, and the categorical columns of `compare`. */
  private get sampleColumns(): OutsideColumn[] {
    const { columns, rows } = this.data;
    const files = columns.filter(({ name }) => name === FILE_COLUMN);
    return [...new Set([...files, ...this.compared])].filter((column) => !hasMeans(column, rows));
  }

  results(): { found: AcrossPopulations; notes: Note[] } {
    const [{ model, data, settings, populations, sampleColumns: columns }, notes] = [this, [] as Note[]];
    const shares = columns.flatMap((column) => sharesOf(column, populations, numbersOf(model), data.weights));
    const designs = [
      settings.conditions && designFromOption(settings.conditions, shares, notes),
      ...columns.flatMap((sample) =>
        columns.map((condition) => designFromColumn(sample, condition, data.rows)),
      ),
    ].filter((design) => design !== undefined);
    const found = {
      ...(settings.compare && { comparisons: this.sums.map((column) => column.result(notes)) }),
      ...(shares.length > 0 && { shares }),
      ...(designs.length > 0 && { conditionTests: designs.map((design) => testConditions(design, shares)) }),
    };
    return { found, notes };
  }
}

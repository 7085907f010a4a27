/** What the page asks of its worker. */
import type { FitOptions, PredictOptions, Progress, RefineOptions, TestOptions } from '../options/types.js';
import type { SavedModel } from '../model/saved/format.js';
import type { AcrossPopulations, GroupTests, Score } from '../results/types.js';
import type { ColumnKind } from '../files/columns.js';
import type { ReadOptions } from '../files/options.js';
import type { ReportContent } from '../report/content.js';
import type { Note } from '../notes.js';

export interface Preview {
  readonly rows: number;
  readonly columns: {
    name: string;
    kind: ColumnKind;
    /** What it can be clustered on as, if at all. */
    usable: 'number' | 'text' | undefined;
    missing: number;
    /** Whether it is clustered on unless its role is changed. */
    isUsual: boolean;
    cells: string[];
  }[];
  readonly notes: Note[];
}

export interface Predicted {
  readonly model: SavedModel;
  /** At each population's number. */
  readonly sizes: number[];
  readonly across: AcrossPopulations;
  /** The CSV's first lines. */
  readonly head: string;
  readonly score: Score | undefined;
  readonly notes: Note[];
}

export type Download =
  | 'model.json'
  | 'rows.csv'
  | 'rows.parquet'
  | 'candidates.csv'
  | 'coefficients.csv'
  | 'parameters.csv'
  | 'markers.csv'
  | 'shares.csv'
  | 'imputed.csv';

/** The files that something was computed from, and the roles and format of their columns. */
export interface Origin {
  readonly files: File[];
  readonly reading: ReadOptions;
}

/** A result whose rows and downloads the worker keeps under this number. */
export interface Kept<Value> {
  readonly id: number;
  readonly value: Value;
}

export interface Service {
  preview(files: File[], reading: ReadOptions): Promise<Preview>;
  fit(files: File[], reading: ReadOptions, options: FitOptions): Promise<Kept<ReportContent>>;
  test(files: File[], reading: ReadOptions, options: TestOptions): Promise<GroupTests>;
  /** Another candidate of a fit. */
  show(id: number, candidate: number): Promise<Kept<ReportContent>>;
  /** Divides a population of a fit's model, as the user has cut and named it. */
  refine(
    files: File[],
    reading: ReadOptions,
    model: SavedModel,
    options: RefineOptions,
  ): Promise<Kept<ReportContent>>;
  /** Rejects a file that is no sound model. */
  checkModel(model: File): Promise<void>;
  predict(
    files: File[],
    reading: ReadOptions,
    model: File,
    options: PredictOptions,
  ): Promise<Kept<Predicted>>;
  /** Frees all other results. */
  keepOnly(ids: number[]): Promise<void>;
  /** `edited` is a fit's model as the user has cut and named it. */
  download(id: number, name: Download, edited?: SavedModel): Promise<{ content: Blob; notes: Note[] }>;
  /** The text of `cwtfa backends --check`. */
  check(card: FitOptions['gpu']): Promise<string>;
  cancel(): Promise<void>;
}

export interface Call {
  readonly id: number;
  readonly method: keyof Service;
  readonly values: unknown[];
}

export type Answer =
  { progress: Progress } | { id: number; value: unknown } | { id: number; error: string; code: string };

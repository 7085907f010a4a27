/** What the page asks of its worker. */
import type { FitOptions, PredictOptions, Progress, TestOptions } from '../options/types.js';
import type { GroupTests } from '../results/types.js';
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
  /** Of the populations, which are called groups where each is one. */
  readonly sizes: number[];
  readonly unit: string;
  /** The CSV's first lines. */
  readonly head: string;
  readonly notes: Note[];
}

export type Download =
  'model.json' | 'rows.csv' | 'rows.parquet' | 'candidates.csv' | 'parameters.csv' | 'imputed.csv';

export interface Service {
  preview(files: File[], reading: ReadOptions): Promise<Preview>;
  fit(files: File[], reading: ReadOptions, options: FitOptions): Promise<ReportContent>;
  test(files: File[], reading: ReadOptions, options: TestOptions): Promise<GroupTests>;
  show(candidate: number): Promise<ReportContent>;
  predict(files: File[], reading: ReadOptions, model: File, options: PredictOptions): Promise<Predicted>;
  /** Of the latest fit or prediction. */
  download(name: Download): Promise<{ content: Blob; notes: Note[] }>;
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

/** What the page asks of its worker. */
import type { FitOptions, Progress } from '../api/types.js';
import type { ColumnKind } from '../files/columns.js';
import type { ReadOptions } from '../files/options.js';
import type { Findings } from '../report/findings.js';
import type { Scatter } from '../report/scatter.js';

export interface Preview {
  readonly rows: number;
  readonly columns: {
    name: string;
    kind: ColumnKind;
    /** What a tick makes of it, if it can be ticked. */
    usable: 'number' | 'text' | undefined;
    missing: number;
    cells: string[];
  }[];
  readonly notices: string[];
}

export interface Shown {
  readonly findings: Findings;
  readonly scatter: Scatter;
}

export interface Predicted {
  readonly sizes: number[];
  /** The CSV's first lines. */
  readonly head: string;
  readonly notices: string[];
}

export type Download = 'model.json' | 'rows.csv' | 'candidates.csv';

export interface Service {
  preview(file: File, reading: ReadOptions): Promise<Preview>;
  fit(file: File, reading: ReadOptions, options: FitOptions): Promise<Shown>;
  show(candidate: number): Promise<Shown>;
  predict(file: File, reading: ReadOptions, model: File): Promise<Predicted>;
  /** Of the latest fit or prediction. */
  download(name: Download): Promise<Blob>;
  cancel(): Promise<void>;
}

export interface Call {
  readonly id: number;
  readonly method: keyof Service;
  readonly values: unknown[];
}

export type Answer =
  { progress: Progress } | { id: number; value: unknown } | { id: number; error: string; code: string };

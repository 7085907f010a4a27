/** All that the page shows, but for what is typed into its forms. A task changes it only once it has its outcome. */
import type { ReadOptions } from '../files/options.js';
import type { ReportContent } from '../report/content.js';
import type { GroupTests } from '../results/types.js';
import type { Note } from '../notes.js';
import type { Kept, Origin, Predicted, Preview } from './protocol.js';

export interface LoadedTable {
  readonly files: File[];
  /** The settings with which `preview` was read. */
  readonly format: ReadOptions;
  readonly preview: Preview;
}

export type Result = Origin &
  (
    | ({ readonly kind: 'fit' } & Kept<ReportContent>)
    | ({ readonly kind: 'prediction'; readonly model: File } & Kept<Predicted>)
  );

export interface State {
  readonly table?: LoadedTable | undefined;
  /** Files that could not be read, and that another setting of the format may mend. */
  readonly refused?: File[] | undefined;
  /** A saved model that waits for a table. */
  readonly model?: File | undefined;
  readonly result?: Result | undefined;
  /** A cancelled fit, which was not let replace a finished result. */
  readonly partial?: Result | undefined;
  readonly downloadNotes?: Note[] | undefined;
  readonly tests?: (Origin & { readonly value: GroupTests }) | undefined;
  /** The text of the graphics card's check. */
  readonly check?: string | undefined;
  /** Set while a task runs. The share that is done may be unknown. */
  readonly task?: { readonly fraction?: number } | undefined;
  readonly status: string;
  readonly error?: { readonly place: 'data-error' | 'fit-error'; readonly message: string } | undefined;
}

export const isFinished = (result: Result | undefined): boolean =>
  result !== undefined && !(result.kind === 'fit' && result.value.findings.summary.partial);

export const isSameOrigin = (a: Origin, b: Origin): boolean =>
  a.files === b.files && JSON.stringify(a.reading) === JSON.stringify(b.reading);

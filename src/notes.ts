/** What a user should know of a result, as data. */

/** A reason to doubt a fit's groups. Each has a note among the warnings. */
export type Doubt =
  | 'unconverged'
  | 'repeated-rows'
  | 'weights'
  | 'few-rows'
  | 'one-group'
  | 'empty-group'
  | 'tied-value'
  | 'one-column'
  | 'rival';

/** The kinds of note. A code is stable, and its text is not. */
export type NoteCode =
  // Reading a file
  | 'file-layout'
  | 'hidden-cells'
  | 'transposed'
  | 'compensated'
  | 'uncomputed-formulas'
  | 'columns-left-out'
  | 'columns-converted'
  | 'column-role'
  | 'missing-cells'
  | 'missing-codes'
  | 'rows-left-out'
  | 'repeated-ids'
  // The data and the options
  | 'no-effect'
  | 'rounding'
  | 'family'
  | 'unseen-levels'
  | 'imputed'
  | 'wild-values'
  | 'raw-counts'
  | 'skewed-columns'
  | 'batch-effect'
  | 'confounded'
  | 'columns-matched'
  | 'unlike-rows'
  | 'extrapolated'
  // The machine
  | 'device'
  | 'queue'
  // The search
  | 'partial'
  | 'budget'
  | 'edge'
  | 'no-sound-fit'
  | 'graph-route'
  | 'populations'
  | 'one-population'
  | Doubt
  // The chosen fit
  | 'df-bound'
  | 'small-group'
  | 'factor-slopes'
  | 'noise-floor'
  | 'shrunk-slopes'
  | 'held-out'
  | 'no-better-than-baseline'
  | 'inestimable'
  | 'zero-group'
  | 'censored'
  | 'separation'
  | 'overdispersion'
  | 'comparison'
  // Intervals and tests
  | 'failed-replicates'
  | 'unstable-groups'
  | 'unstable-populations'
  | 'few-replicates'
  | 'chosen-model';

/** Options of `fit` or `readData`, by name. One that is null is to be left out. */
export type Remedy = Readonly<
  Record<string, string | number | boolean | readonly (string | number)[] | null>
>;

export interface Note {
  readonly code: NoteCode;
  readonly text: string;
  /** The options to set, where some would mend it. */
  readonly remedy: Remedy | null;
}

export const note = (code: NoteCode, text: string, remedy: Remedy | null = null): Note => ({
  code,
  text,
  remedy,
});

export const textsOf = (notes: readonly Note[]): string[] => notes.map(({ text }) => text);

/** The two forms in which a result has its notes. */
export interface Noted {
  notes: Note[];
  /** The text of each note. */
  warnings: string[];
}

export const noted = (...lists: (readonly Note[])[]): Noted => ({
  notes: lists.flat(),
  warnings: textsOf(lists.flat()),
});

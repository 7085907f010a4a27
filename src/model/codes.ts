/** The twenty model codes, and what their letters say. */

export const MODEL_CODES = [
  'UUUU',
  'UUUC',
  'UUCU',
  'UUCC',
  'UCUU',
  'UCUC',
  'UCCU',
  'UCCC',
  'CUUU',
  'CUUC',
  'CUCU',
  'CUCC',
  'CCUU',
  'CCUC',
  'CCCU',
  'CCCC',
  'UFCU',
  'UFCC',
  'CFCU',
  'CFCC',
] as const;
export type ModelCode = (typeof MODEL_CODES)[number];

export const TAILS = ['joint', 'separate', 'gaussian'] as const;
export type Tails = (typeof TAILS)[number];

export interface Constraints {
  readonly sharedResidual: boolean;
  /** `common` is the F models' single factor space. */
  readonly loadings: 'group' | 'shared' | 'common';
  readonly sharedNoise: boolean;
  readonly isotropic: boolean;
}

export const constraintsOf = (code: ModelCode): Constraints => ({
  sharedResidual: code.startsWith('C'),
  loadings: code[1] === 'U' ? 'group' : code[1] === 'C' ? 'shared' : 'common',
  sharedNoise: code[2] === 'C',
  isotropic: code[3] === 'C',
});

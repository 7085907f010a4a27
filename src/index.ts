/** The public API. Whatever is exported here is kept in every later release. */
export { fit } from './api/fit.js';
export { impute } from './api/impute.js';
export { predict } from './api/predict.js';
export { refine } from './api/refine.js';
export { simulate } from './api/simulate.js';
export { testGroups } from './api/test-groups.js';
export { listBackends } from './run/backends/survey.js';
export { CwtfaError } from './errors.js';
export { parseModel } from './model/saved/parse.js';
export { adjustedRandIndex } from './model/numerics/rand-index.js';

export type { DrawOptions, SimulateOptions, Simulation } from './api/simulate.js';
export type { FitOptions, PredictOptions, Progress, RefineOptions, TestOptions } from './options/types.js';
export type {
  Agreement,
  CandidateSummary as Candidate,
  Comparison,
  ConditionTest,
  FitResult,
  GroupTest,
  GroupTests,
  HeldOut,
  Imputation,
  Intervals,
  Marker,
  Prediction,
  Score,
  Share,
} from './results/types.js';
export type { Backend } from './options/backend-names.js';
export type { BackendStatus } from './run/backends/survey.js';
export type { Data, Matrix } from './data/input.js';
export type { ErrorCode } from './errors.js';
export type { Note } from './notes.js';
export type { Interval } from './model/intervals.js';
export type { ModelCode, Tails } from './model/codes.js';
export type { Component, SavedModel } from './model/saved/format.js';

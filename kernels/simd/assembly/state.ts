/* eslint-disable prefer-const -- the host writes these globals */
// One thread's view of the heap. `../workspace.ts` sets these and documents each region.

/** Rows handled by one call. */
export const TILE: usize = 128;
/** Bytes in one line of per-row values. */
export const LINE: usize = TILE * 8;
export const POWERS: usize = 16;

export let groups: usize = 0;
export let factors: usize = 0;
export let width: usize = 0;
export let dimension: usize = 0;
export let heavyTails: usize = 0;
/** 0: none, 1: joint, 2: separate. */
export let response: usize = 0;

export let constant: usize = 0;
export let df: usize = 0;
export let responseDf: usize = 0;
export let residualPrecision: usize = 0;
export let mean: usize = 0;
export let precision: usize = 0;
export let slopes: usize = 0;
export let loadings: usize = 0;
export let projection: usize = 0;
export let scorePrecision: usize = 0;

export let totals: usize = 0;
export let tails: usize = 0;
export let moments: usize = 0;

export let panels: usize = 0;
export let offsets: usize = 0;
export let transposed: usize = 0;
export let rowWeights: usize = 0;
export let rowLabels: usize = 0;
export let scores: usize = 0;
export let predictions: usize = 0;
export let crossTerms: usize = 0;
export let distances: usize = 0;
export let residuals: usize = 0;
export let responsibilities: usize = 0;
export let logDensity: usize = 0;
export let ratios: usize = 0;
export let logTerms: usize = 0;
export let regressionWeights: usize = 0;
export let tailLanes: usize = 0;
export let coefficients: usize = 0;
export let gathered: usize = 0;

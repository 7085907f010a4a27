/* eslint-disable prefer-const -- the host writes these globals */
// One thread's view of the heap. `../workspace.ts` sets these and documents each region.

import { TILE } from '../../constants';

/** Bytes in one line of per-row values. */
export const LINE: usize = TILE * 8;

export let groups: usize = 0;
export let factors: usize = 0;
export let width: usize = 0;
export let covariates: usize = 0;
export let firstIndicator: usize = 0;
export let indicators: usize = 0;
export let dimension: usize = 0;
export let incomplete: usize = 0;
export let rounded: usize = 0;
export let heavyTails: usize = 0;
/** 0: none, 1: joint, 2: separate, 3: binomial, 4: Poisson. */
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
export let addedDistance: usize = 0;
export let responseRounding: usize = 0;
export let logLevels: usize = 0;
export let noise: usize = 0;
export let scaledLoadings: usize = 0;
export let columnTerms: usize = 0;
export let normalisers: usize = 0;
export let withoutResponse: usize = 0;

export let totals: usize = 0;
export let tails: usize = 0;
export let moments: usize = 0;
export let levelCounts: usize = 0;
export let missingCounts: usize = 0;
export let missingTails: usize = 0;
export let covariances: usize = 0;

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
export let considered: usize = 0;
export let memberRows: usize = 0;
export let memberAddresses: usize = 0;
export let rawBytes: usize = 0;
export let tailLanes: usize = 0;
export let coefficients: usize = 0;
export let gathered: usize = 0;
export let logJoints: usize = 0;
export let responseDistances: usize = 0;
export let rowTerms: usize = 0;
export let responses: usize = 0;

export let absences: usize = 0;
export let answered: usize = 0;
export let responseTerms: usize = 0;
export let residualRatios: usize = 0;
export let completedScores: usize = 0;
export let allTerms: usize = 0;
export let completeRows: usize = 0;
export let absentColumns: usize = 0;
export let centred: usize = 0;
export let pairTerms: usize = 0;
export let pairSums: usize = 0;
export let pairMatrices: usize = 0;
export let pairVectors: usize = 0;
export let pairValues: usize = 0;

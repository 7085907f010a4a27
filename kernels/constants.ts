// What the host and the kernels must agree on. AssemblyScript compiles this file too.

/** Rows handled by one call of a SIMD kernel. A set of them is one vector of bits. */
export const TILE = 128;
/** The number of powers of (ν − d)/(ν + d) that are summed for each group. Those sums give the likelihood at any nearby ν. */
export const POWERS = 16;
/** A pair whose log-density is this far below its row's best has z < 2e-14, and is left out of every sum. */
export const NEGLIGIBLE = -32;
/** Rows that the E-step's product takes at a time. With a thousand columns they fit the second-level cache. */
export const BLOCK_ROWS = 32;
/** A Poisson mean is at most e to this power, so that float32 can hold sums of it. */
export const LARGEST_LOG_MEAN = 60;
/** Newton's step overshoots where a row is badly fitted, so its weight is raised until its working residual is no more than this. */
export const LARGEST_WORKING_RESIDUAL = 2;
/** The least weight of a row in Newton's step. A row that is fitted to nine digits then pulls the regression no further. */
export const LEAST_WORKING_WEIGHT = 1e-9;
/** An estimated ν or ζ stays within these. */
export const LEAST_DF = 1;
export const MOST_DF = 200;
/** An update changes ν by at most this factor. Within it, the sums of the POWERS give the likelihood to 1e-6 a row. */
export const DF_TRUST = 3;
/** A level that a group lacks keeps this probability: it costs the fit nothing, and a new row with it stays finite. */
export const LEAST_PROBABILITY = 1e-10;
/**
 * The rounds of the alternating update of α and a shared σ². Each round shrinks the error by about 1/(ν + 1), and
 * raises the likelihood.
 */
export const EXPANSION_ROUNDS = 3;
/** In float32, a part of a sum of squares that is under this share of it is taken to be rounding error. */
export const FLOAT32_RESOLUTION = 1e-5;

// What the host and the kernels must agree on. AssemblyScript compiles this file too.

/** Rows handled by one call of a SIMD kernel. A set of them is one vector of bits. */
export const TILE = 128;
/** Powers of (ν − d)/(ν + d) summed per group; they give the likelihood at any nearby ν. */
export const POWERS = 16;
/** A pair whose log-density is this far below its row's best has z < 2e-14, and is left out of every sum. */
export const NEGLIGIBLE = -32;
/** Rows that the E-step's product takes at a time. With a thousand columns they fit the second-level cache. */
export const BLOCK_ROWS = 32;

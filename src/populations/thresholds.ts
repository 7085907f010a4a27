/**
 * The constants that decide the populations. The study can move each of `THRESHOLDS` up and down, to show how little
 * depends on them.
 */

export const THRESHOLDS = {
  /** Louvain's resolution in the finest partition, and twice its resolution in the coarsest. Above 1 it cuts classes into pieces, which can be merged again; a community that mixes two cannot be mended. */
  resolution: 2,
  /** Groups touch if they share this much of the smaller one's responsibility. Two Gaussians do when they are under three standard deviations apart. */
  overlap: 0.1,
  /** Groups also touch if they have this share of the edges that chance would give them. */
  edges: 0.8,
  /** A valley is a dip to this share of the lower peak. Two Gaussians three standard deviations apart dip to 0.73 once smoothed, and a thousand rows leave that uncertain by 0.1. */
  valley: 0.88,
  /** The same in a small table, between Gaussians fitted to each group's own rows. Those are too narrow, so even the halves of one Gaussian show a dip. */
  fittedValley: 0.5,
  /** A boundary has under this share of the edges that cross a plane through one Gaussian. */
  cut: 0.6,
  /** Two groups are merged if this share of the partitions has them in one population. It is over half, since a false boundary seldom lies twice in one place. */
  votes: 0.6,
  /**
   * The graph overrules a search only if it has this many times as many populations, since the search's groups have a
   * criterion behind them.
   */
  lead: 1.5,
  /**
   * The graph also wins if the search has at most this many populations for each of its groups but one. A few groups
   * of a true model may overlap, but that many merges mean that the classes have other shapes than the model's.
   */
  apart: 0.8,
  /** The walk agrees with the graph if it keeps this share of the rows with their populations. Two fits of the same classes differ in a few rows of a hundred. */
  together: 0.95,
};

/**
 * The nearest neighbours to which each row is joined. Fewer break a thin class into pieces, and more bridge a small
 * class to its neighbour.
 */
export const NEIGHBOURS = 10;
/** Tables of more columns than `from` get `count` principal components, as is usual for single cells; but with few rows, the later ones are noise. */
export const COMPONENTS = { from: 50, count: 30, rowsForEach: 5 };
/** The most rows in the graph, whose cost grows with their square. A population of 1% has 100 of them. */
export const GRAPH_ROWS = 10_000;
/** A table with fewer rows than this counts as small. Its graph has chance gaps, and its rows are too few to show a valley. */
export const FEW_ROWS = 500;
/** With fewer rows than a few neighbourhoods, a graph has no communities to find. */
export const LEAST_ROWS = 5 * NEIGHBOURS;
/** The factors of a fit from the graph. Its groups are small parts of classes, which this many follow well enough. */
export const FACTORS = 4;
/**
 * The iterations of a fit from the graph, on the coordinates and in the data's columns. More would raise the
 * likelihood, but draw the groups across the classes' boundaries.
 */
export const ITERATIONS = { onCoordinates: 8, onColumns: 1 };

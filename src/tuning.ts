/** The constants that steer the search. None changes a model or its likelihood; they decide which maxima are found, and how soon. */

// The budget. Work is in units of about one multiply-add.

/** What any walk may spend: about fifteen seconds of one core. */
export const BASE_WORK = 5e10;
/** Large data add this many passes over all rows, of a model of these middling sizes. */
export const LARGE_DATA = { passes: 100, groups: 10, factors: 5 };
/** A final run on real data can take this many passes, so a walk keeps that much work for it. */
export const FINAL_PASSES = 300;
/**
 * A walk first pauses, to be compared with the neighbour graph, when it has spent this much. By then it has had a few
 * rounds of steps.
 */
export const FIRST_SHARE = 2e9;
/** A candidate gets one start if a pass costs this much, and √(this/cost) starts if it costs less. */
export const WORK_OF_ONE_START = 3e8;
/** The most starts for a candidate. More rarely find a better maximum. */
export const MOST_STARTS = 24;
/** A search that can afford this many starts for its leader counts as cheap, and is thorough. */
export const CHEAP_STARTS = 8;

// The sample on which starts are compared.

/** A sample has this many rows for each group, which is enough to tell a group's factors from its noise. */
export const ROWS_PER_GROUP = 140;
/** Narrow rows are cheap, so a sample takes this many values, within these numbers of rows. */
export const SAMPLE = { values: 140_000, leastRows: 700, mostRows: 4000 };
/** With fewer rows than this for each of a group's slopes, its regression mostly fits noise. */
export const ROWS_PER_SLOPE = 4;

// Runs that compare maxima.

/**
 * Every start gets this many iterations before any is dropped. The first gains far more than the rest, so it takes a
 * few to see a trend.
 */
export const BRIEF_ITERATIONS = 4;
/** A run goes on for this many iterations for each start that its candidate could afford. */
export const ITERATIONS_PER_START = 5;
/**
 * Such a run's tolerance is this much log-likelihood for each parameter, divided by those starts. Chance alone moves
 * a maximum by about half a unit for each parameter.
 */
export const ROUGH_TOLERANCE = 1 / 25;
/** A run begins again this many times at most, when a group has shrunk until its ν is too low. */
export const RESTARTS = 2;
/** The maxima that are kept for each candidate: the best, and two to fall back on should it degenerate. */
export const KEPT_MAXIMA = 3;
/** With fewer candidates than this, their starts are cut into several jobs, which fill the threads and can confirm each other. */
export const FEW_CANDIDATES = 8;

/**
 * A final run's default. Beyond `from` parameters it grows with their cube, so that it stays far below a clear lead while the
 * criterion can still tell close models apart. The true parameters lie about half a unit each below the maximum, and `most` is half that.
 */
export const TOLERANCE = { least: 0.01, from: 500, most: 1 / 4 };

// Who stays in contention.

/** By the usual rule of thumb, a lead of this many points is strong evidence. */
export const CLEAR_LEAD = 10;
/** The customary level, at which the tests of the number of groups stop. */
export const SIGNIFICANCE = 0.05;
/**
 * A candidate stays in contention this many points for each parameter beyond `CLEAR_LEAD`, if it can afford
 * `MOST_STARTS`. More starts can lower a criterion by about that much.
 */
export const POINTS_PER_PARAMETER = 1 / 2;
/** The criterion can worsen for one more group and then improve, so cheap searches look this far ahead. */
export const GROUPS_AHEAD = 2;
/** A candidate tries the clusters of this many others in a round: the best, and those of models like its own. */
export const BORROWED = 4;
/** The summary lists this many of the best fits, so they are finished where that is cheap. */
export const LISTED = 5;

// Splits and merges.

/** On large data a split is tried on this many of its group's rows, so that small groups count as much as large ones. */
export const SPLIT_ROWS = 400;
/**
 * A trial split gets this many further iterations. Two true groups show their gain within them, and later gains are
 * mostly noise.
 */
export const SPLIT_ITERATIONS = 6;
/** A group that the fit has missed is sought among this share of the rows, those that fit worst. */
export const OUTLYING_SHARE = 0.02;

// From a partition to parameters.

/**
 * The iterations with a start's partition held, which are enough for random loadings to turn towards the main
 * factors. A user's partition is the only start, so it gets more.
 */
export const SEEDING_ITERATIONS = { usual: 3, given: 12 };
/** A start gives each group this many rows more than it needs, so that its first estimates are not exact fits. */
export const SPARE_ROWS = 2;
/** A start's variances stay above this, so that a chance tie in a group does not end the run. */
export const STARTING_FLOOR = 1e-5;
/** Added to a start's level probabilities, since EM never gives a group a level that it has ruled out. */
export const LEVEL_SMOOTHING = 0.01;
/** Values are clipped at this many working units, which are MADs, so that wild values do not become the centres of k-means. */
export const CLIP = 7;
/** The centres of k-means only begin a run, which moves them again. So few rounds on few rows for each will do. */
export const K_MEANS = { rounds: 4, rowsPerCentre: 60 };

/** Whether the response or the categories tell two sets of nodes apart, however much their covariates overlap. */
import type { Prepared } from '../data/prepare.js';
import { REACH, scanRows, workingRows } from '../data/working.js';
import { linkOf } from '../model/families.js';
import { stepsOf } from '../model/variables.js';
import { zeros } from '../model/numerics/matrix.js';
import type { Vector } from '../model/numerics/matrix.js';
import type { Random } from '../model/numerics/random.js';
import { rowAt, someOf } from './boundary.js';
import type { Graph } from './graph.js';
import { linearDiffer, linkedDiffer } from './regressions.js';

/** A side's regression is fitted to at most 600 rows, and has one slope for each ten of them. */
const [MOST_ROWS, ROWS_PER_SLOPE] = [600, 10];
/** The Bhattacharyya distance of two Gaussians one standard deviation apart. */
const CATEGORY_DISTANCE = 1 / 8;

export class OtherParts {
  /** For each node; NaN where it is missing. */
  private readonly response: Vector | undefined;

  constructor(
    private readonly prepared: Prepared,
    private readonly graph: Graph,
    private readonly random: Random,
  ) {
    const { variables, frame } = prepared;
    if (variables.response === null) return;
    const rows = workingRows(prepared, REACH.float64, graph.rows);
    const response = (this.response = new Float64Array(rows.rows));
    // A rounded response is spread over its step. Otherwise a few neighbours with one value would fit exactly.
    const step = stepsOf(variables)[rows.width - 1] / frame.scale[rows.width - 1];
    scanRows(
      rows,
      (values, at, node) =>
        (response[node] = values[at + rows.width - 1] + (step && step * (random.uniform() - 0.5))),
    );
  }

  /**
   * Whether the sides differ in their regression or their categories. `predictions` are those of the fitted
   * regressions, which may use columns that the coordinates have lost.
   */
  differ(sides: number[][], predictions: Vector[]): boolean {
    return this.categoriesDiffer(sides) || this.regressionsDiffer(sides, predictions);
  }

  private regressionsDiffer(sides: number[][], predictions: Vector[]): boolean {
    const { response, graph, random } = this;
    if (!response) return false;
    const answered = sides.map((nodes) =>
      someOf(
        nodes.filter((node) => !Number.isNaN(response[node])),
        MOST_ROWS,
        random,
      ),
    );
    const terms = Math.floor(Math.min(...answered.map(({ length }) => length)) / ROWS_PER_SLOPE);
    // With too few rows for a test, sides that have fitted regressions count as different.
    if (terms < 2) return predictions.length > 0;
    // The common regression gets as many terms as the rows allow. The sides differ in the covariates, so one that was
    // left out would shift their residuals apart.
    const commonTerms = Math.floor(answered.flat().length / ROWS_PER_SLOPE);
    if (predictions.length === 0 && commonTerms < graph.coordinates.width) return false;
    const cases = answered.map((nodes) =>
      nodes.map((node) => ({
        x: Float64Array.from([
          1,
          ...predictions.map((line) => line[node]),
          ...rowAt(graph.coordinates, node),
        ]).slice(0, commonTerms + 1),
        y: response[node],
      })),
    );
    const link = linkOf(this.prepared.variables);
    return link ? linkedDiffer(link, cases, terms + 1) : linearDiffer(cases, terms + 1);
  }

  private categoriesDiffer(sides: number[][]): boolean {
    const { indicators, variables } = this.prepared;
    const clustered = indicators.slice(indicators.length - (variables.categorical?.length ?? 0));
    const distances = clustered.map(({ codes, levels }) => {
      const [a, b] = zeros(2, levels.length);
      const [sizeA, sizeB] = [a, b].map((counts, side) => {
        const known = sides[side].map((node) => codes[this.graph.rows[node]]).filter((code) => code >= 0);
        for (const code of known) counts[code]++;
        return known.length;
      });
      if (sizeA * sizeB === 0) return 0;
      const affinity = a.reduce(
        (total, count, level) => total + Math.sqrt((count * b[level]) / (sizeA * sizeB)),
        0,
      );
      // Chance alone gives a χ² of (L − 1)(1/n + 1/m)/8, and this allows for three times that.
      return -Math.log(affinity) - (3 * (levels.length - 1) * (1 / sizeA + 1 / sizeB)) / 8;
    });
    return distances.reduce((total, distance) => total + distance, 0) > CATEGORY_DISTANCE;
  }
}

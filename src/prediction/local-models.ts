/**
 * A mixture that is fitted only to predict: many small groups, each a probabilistic PCA with a shrunk regression.
 * It begins from k-means on x and y, and takes a few iterations. Each column has an emphasis, which is its weight in the
 * distances, so the groups divide the rows along the columns that matter. That is a diagonal Ψ which all groups share.
 */
import { kMeans } from '../estimate/starts/k-means.js';
import { pointsOf } from '../estimate/starts/points.js';
import { membersOf } from '../estimate/starts/clustering.js';
import { eigenvectors, range } from '../model/numerics/dense.js';
import { add, addRows, assign, dot, multiplyVector, scale, sum, zeros } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';
import type { Random } from '../model/numerics/random.js';
import { byVariable, copyGroup, createParameters } from '../model/parameters.js';
import type { Model } from '../model/parameters.js';
import { createSpec, indicatorsOf } from '../model/spec.js';
import type { Outline } from '../model/spec.js';
import type { Cases, Members } from './cases.js';
import { Design, deviationsOf, shrink } from './shrink.js';

/** In standardized units. Less noise would let one column that the factors miss decide a row's group alone. */
const LEAST_NOISE = 1e-3;
/** A group's shares of the levels have so many rows of the overall shares added. */
const PRIOR_ROWS = 1;
/** Rounds of subspace iteration from random directions. Later iterations begin from the last directions, and take one. */
const FIRST_ROUNDS = 3;

/** Among so many predictors a group's regression costs far more than its density, and hardly moves a row's group. So only the last iteration fits it. */
export const isWide = ({ columns }: Design): boolean => columns.length > 50;

export type Family = Omit<Outline, 'groups'>;

/** One group's mean and leading eigenvectors, in emphasised units. */
interface Shape {
  readonly mean: Vector;
  readonly directions: Matrix;
  readonly variances: number[];
  /** The mean variance in the other directions. */
  readonly rest: number;
}

function orthonormalise(vectors: Matrix): void {
  vectors.forEach((vector, k) => {
    for (let l = 0; l < k; l++) add(vector, -dot(vector, vectors[l]), vectors[l]);
    const length = Math.sqrt(dot(vector, vector));
    scale(vector, length > 1e-9 ? 1 / length : 0);
  });
}

export class LocalModels {
  readonly design: Design;
  /** What each working column is multiplied by: its emphasis over its standard deviation. */
  private readonly factors: Vector;
  private readonly common: ReturnType<Design['common']>;
  /** Each working column's mean, which for an indicator is its level's share. */
  private readonly means: Vector;

  /** `weights` are those of the training rows, and `emphasis` is for each working column. */
  constructor(
    private readonly cases: Cases,
    private readonly family: Family,
    private readonly weights: Vector,
    private readonly emphasis: Vector,
  ) {
    this.design = new Design(cases, emphasis);
    this.factors = deviationsOf(cases.cells, cases.weights).map(
      (deviation, j) => emphasis[j] / (deviation || 1),
    );
    this.common = this.design.common(weights);
    this.means = new Float64Array(emphasis.length);
    addRows(this.means, 1 / sum(cases.weights), cases.weights, cases.cells);
  }

  /** With at most so many groups. Those that run out of rows are removed. */
  async fit(count: number, iterations: number, random: Random): Promise<Model> {
    const { cases, design, family, weights } = this;
    let groups = await this.partition(count, random);
    let earlier: (Shape | undefined)[] = [];
    for (let iteration = 1; ; iteration++) {
      const sizes = groups.map((own) => own.weights.reduce((total, weight) => total + weight, 0));
      const least = Math.min(Math.max(...sizes), family.factors + 3);
      const kept = range(groups.length).filter((g) => sizes[g] >= least);
      const shapes = kept.map((g) => this.shapeOf(groups[g], earlier.at(g), random));
      groups = kept.map((g) => groups[g]);
      const isLast = iteration >= iterations || (count === 1 && !cases.prepared.incomplete);
      const ownSlopes = count > 1 && (isLast || !isWide(design));
      const { model } = await shrink(this.densityOf(groups, shapes), design, groups, this.common, ownSlopes);
      if (isLast) return model;
      [groups, earlier] = [await cases.members(model, weights), shapes];
      if (cases.prepared.incomplete) design.read();
    }
  }

  /** By k-means on the columns that are clustered on, and on the response with a quarter of their weight. */
  private async partition(count: number, random: Random): Promise<Members[]> {
    const { cases, factors, weights, family, means } = this;
    const rows = [...weights.keys()].filter((i) => weights[i] > 0);
    const [y, firstIndicator] = [factors.length - 1, family.covariates + family.layout.others];
    const columns = range(y).filter((j) => j < family.covariates || j >= firstIndicator);
    const answered = rows.filter((i) => !Number.isNaN(cases.response[i])).map((i) => cases.response[i]);
    const level = answered.reduce((total, value) => total + value, 0) / answered.length;
    const variance = answered.reduce((total, value) => total + (value - level) ** 2, 0) / answered.length;
    const ofResponse = Math.sqrt(Math.max(1, columns.length) / (variance || 1)) / 2;
    const values = new Float64Array(rows.length * (columns.length + 1));
    let at = 0;
    for (const i of rows) {
      for (const j of columns) values[at++] = factors[j] * (cases.cells[i][j] - means[j]);
      values[at++] = ofResponse * (cases.response[i] - level) || 0;
    }
    const partition = await kMeans(pointsOf(values, columns.length + 1), count, false, random);
    return membersOf(partition, count).map((members) => {
      const own = Array.from(members, (member) => weights[rows[member]]);
      // Before there is a density, each row is taken to lie at the typical distance.
      const distances = own.map(() => family.covariates);
      return {
        rows: Array.from(members, (member) => rows[member]),
        weights: own,
        robustWeights: own,
        distances,
      };
    });
  }

  private shapeOf({ rows, robustWeights }: Members, earlier: Shape | undefined, random: Random): Shape {
    const { cases, factors } = this;
    const { covariates: p, factors: q } = this.family;
    const shares = Float64Array.from(robustWeights);
    scale(shares, 1 / sum(shares));
    const mean = new Float64Array(p);
    addRows(
      mean,
      1,
      shares,
      rows.map((i) => cases.cells[i]),
    );
    const deviations = zeros(rows.length, p);
    let trace = 0;
    deviations.forEach((deviation, at) => {
      const [cells, root] = [cases.cells[rows[at]], Math.sqrt(shares[at])];
      for (let j = 0; j < p; j++) deviation[j] = root * factors[j] * (cells[j] - mean[j]);
      trace += dot(deviation, deviation);
    });
    // Subspace iteration V ← orth(S V), and then the eigenvectors of V'S V.
    const [basis, scores] = [zeros(q, p), zeros(q, rows.length)];
    const project = (): void =>
      basis.forEach((direction, k) => multiplyVector(scores[k], deviations, direction));
    basis.forEach((direction, k) => {
      const before = earlier?.directions[k];
      direction.set(before?.some(Boolean) ? before : direction.map(() => random.normal()));
    });
    for (let round = 0; round < (earlier ? 1 : FIRST_ROUNDS); round++) {
      project();
      basis.forEach((direction, k) => addRows(direction.fill(0), 1, scores[k], deviations));
      orthonormalise(basis);
    }
    project();
    const within = scores.map((a) => Float64Array.from(scores, (b) => dot(a, b)));
    const [turns, directions] = [eigenvectors(within), zeros(q, p)];
    turns.forEach((turn, k) => addRows(directions[k], 1, turn, basis));
    const variances = turns.map((turn) =>
      dot(
        turn,
        Float64Array.from(within, (row) => dot(row, turn)),
      ),
    );
    const rest = (trace - variances.reduce((total, variance) => total + variance, 0)) / Math.max(1, p - q);
    return { mean, directions, variances, rest };
  }

  /** The groups' densities of x, with no regression yet. */
  private densityOf(groups: Members[], shapes: Shape[]): Model {
    const { cases, factors, family, means, emphasis } = this;
    const spec = createSpec('UUUU', { ...family, groups: groups.length });
    const parameters = createParameters(spec);
    const { proportion, mean, noise, loadings, levels } = parameters;
    const sizes = Float64Array.from(groups, ({ weights }) =>
      weights.reduce((total, weight) => total + weight, 0),
    );
    assign(proportion, sizes, 1 / sum(sizes));
    const variance = Math.max(
      LEAST_NOISE,
      dot(
        proportion,
        Float64Array.from(shapes, ({ rest }) => rest),
      ),
    );
    const first = family.covariates + family.layout.others;
    shapes.forEach((shape, g) => {
      mean[g].set(shape.mean);
      noise[g].set(noise[g].map((_, j) => variance / factors[j] ** 2));
      loadings[g].forEach((factor, k) => {
        const length = Math.sqrt(Math.max(0, shape.variances[k] - variance));
        factor.set(shape.directions[k].map((value, j) => (length * value) / factors[j]));
      });
      if (indicatorsOf(spec) === 0) return;
      const counts = levels[g].fill(0);
      groups[g].rows.forEach((i, at) => add(counts, groups[g].weights[at], cases.cells[i].subarray(first)));
      // A category of little emphasis keeps nearly the overall shares, and so hardly moves a row's group.
      counts.forEach((count, at) => {
        const overall = Math.max(means[first + at], Number.EPSILON);
        counts[at] = overall * (count / overall + PRIOR_ROWS) ** Math.min(1, emphasis[first + at] ** 2);
      });
      for (const variable of byVariable(spec, counts)) scale(variable, 1 / sum(variable));
    });
    return { spec, parameters };
  }
}

/** One mixture of all their groups. Its prediction is near the mean of theirs, and smoother than each. */
export function pool(models: Model[]): Model {
  const sources = models.flatMap((model) =>
    range(model.spec.groups).map((g) => [model.parameters, g] as const),
  );
  const spec = createSpec('UUUU', { ...models[0].spec, groups: sources.length });
  const parameters = createParameters(spec);
  sources.forEach(([source, at], g) => copyGroup(parameters, g, source, at));
  scale(parameters.proportion, 1 / models.length);
  return { spec, parameters };
}

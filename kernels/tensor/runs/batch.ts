/** Several runs on one device, iterated together with no read-back. */
import * as tf from '@tensorflow/tfjs';
import { GRAM_LIMIT, SMALL_GRAM } from '../../engine.js';
import type { WeightsAndLabels } from '../../engine.js';
import { FLOOR_MARGIN } from '../../runs.js';
import type { Advance, RunModel, RunValues } from '../../runs.js';
import type { Device } from '../device.js';
import type { Evaluator, StackForm } from '../stack.js';
import { TINY, timesTranspose } from '../update/algebra.js';
import type { Flag } from '../update/algebra.js';
import { densityOf } from '../update/density.js';
import type { Density, Reference } from '../update/density.js';
import { extrapolate } from '../update/extrapolation.js';
import type { Update } from '../update/extrapolation.js';
import { flagOf, identityOf, tabulate, uploadModels } from '../update/models.js';
import type { Models, Sizes } from '../update/models.js';
import {
  aim,
  applyModelPrecision,
  descend,
  leastSquaresOf,
  solveByGram,
  solveWith,
  takeSlopeStep,
} from '../update/regression.js';
import type { Descent, LeastSquares, SlopeStep } from '../update/regression.js';
import { present } from '../update/statistics.js';
import type { Parameters, SumTensors } from '../update/statistics.js';
import { firstCycle, maximise, secondCycle } from '../update/step.js';
import { sizesOf, uploadParameters, uploadReference } from './packing.js';
import { Scope, shared } from './scope.js';

/**
 * The updates that an extrapolation uses. The `recent` ones are a stretch's last, since its first is unlike those
 * that follow. The `earlier` ones are the last of some earlier stretches, which lie far enough apart for float32 to
 * resolve a slow change.
 */
const MEMORY = { recent: 4, earlier: 3 };

/** What the host is told of one E-step: [runs, 2, ·] the totals, [C, 1, ·] the tail sums, and [C, 1, 1] the rest. */
export type PassStatus = Record<
  'totals' | 'tails' | 'df' | 'responseDf' | 'constant' | 'logScale',
  tf.Tensor
>;

/** What it is told once for a stretch. */
export type EndStatus = Partial<
  Record<
    /** [runs, 1, 1] The length of the jump. */
    | 'jump'
    /** [C, 1, 1] How many variances of the last pass are near the floor, and the gains of its steps of conjugate gradients over σ². */
    | 'floored'
    | 'firstGain'
    | 'bothGains',
    tf.Tensor
  >
>;

/** The tensors of one stretch, which `scope` holds. */
export interface Iterates {
  readonly scope: Scope;
  /** The start, each update, and last the point to go on from. */
  readonly points: Parameters[];
  readonly passes: PassStatus[];
  readonly end: EndStatus;
}

/** One iteration's E-step, and the scope that lasts until its update is made. */
interface Evaluated {
  readonly scope: Scope;
  readonly current: Parameters;
  readonly density: Density;
  readonly sums: SumTensors;
}

/** Replaces the sums of an empty group by tiny ones, so that the update never divides by 0. */
function guarded(sums: SumTensors): SumTensors {
  const raised = (sum: tf.Tensor): tf.Tensor => tf.maximum(sum, TINY);
  const response = sums.response && { response: { ...sums.response, weight: raised(sums.response.weight) } };
  return { ...sums, size: raised(sums.size), weight: raised(sums.weight), ...response };
}

export class Batch {
  readonly sizes: Sizes;
  /** [C] −½ Σ ln of the reference's variances. */
  readonly logScales: Float64Array;
  readonly start: Parameters;
  private readonly scope: Scope;
  private readonly form: StackForm;
  private readonly models: Models;
  private readonly reference: Reference;
  private readonly zeros: Record<'scalar' | 'row', tf.Tensor>;
  private readonly earlier: [Parameters, Parameters][] = [];
  private identity: tf.Tensor | undefined;

  constructor(
    private readonly device: Device,
    private readonly evaluator: Evaluator,
    readonly runs: RunModel[],
    readonly weightsAndLabels: WeightsAndLabels[],
    starts: RunValues[],
  ) {
    const sizes = (this.sizes = sizesOf(runs, evaluator.padding));
    const components = sizes.runs * sizes.groups;
    const factors = Math.max(...runs.map(({ form }) => form.factors));
    const rounded = runs[0].columns.rounding.some((variance) => variance > 0);
    this.form = { ...runs[0].form, groups: components, factors, rounded, weightsAndLabels };
    this.scope = new Scope(device);
    ({
      start: this.start,
      models: this.models,
      reference: this.reference,
      logScales: this.logScales,
      zeros: this.zeros,
    } = this.scope.run(() => ({
      start: uploadParameters(runs, starts, sizes),
      models: uploadModels(runs, sizes),
      ...uploadReference(runs, starts, sizes),
      zeros: { scalar: tf.zeros([components, 1, 1]), row: tf.zeros([components, 1, sizes.width]) },
    })));
  }

  /** As many iterations as the longest request has. */
  async iterate(from: Parameters, requests: Advance[]): Promise<Iterates> {
    const scope = new Scope(this.device);
    try {
      const iterates: Iterates = { scope, points: [scope.run(() => shared(from))], passes: [], end: {} };
      const passes = Math.max(...requests.map((request) => request.passes));
      // A run that is to end on a pass needs no update after it.
      const updates = Math.max(...requests.map((request) => request.takes ?? request.passes));
      const slopes = { withGram: requests.some(({ withGram }) => withGram), choleskyFactor: undefined };
      for (let pass = 0; pass < passes; pass++) {
        const own = new Scope(this.device);
        try {
          const evaluated = await this.evaluate(own, iterates, pass === passes - 1);
          if (pass < updates) await this.update(evaluated, iterates, requests, slopes);
        } finally {
          own.dispose();
        }
      }
      this.jump(iterates, requests);
      return iterates;
    } catch (error) {
      scope.dispose();
      throw error;
    }
  }

  dispose(): void {
    this.scope.dispose();
    tf.dispose(this.earlier);
  }

  private async evaluate(scope: Scope, iterates: Iterates, isLast: boolean): Promise<Evaluated> {
    const { models, evaluator } = this;
    const current = iterates.points[iterates.passes.length];
    const density = scope.run(() => {
      const made = densityOf(current, models, this.reference, this.zeros);
      return { ...made, mixture: shared(made.mixture), variances: tf.clone(made.variances) };
    });
    const raw = scope.hold(await evaluator.expect(this.form, density.mixture, models.responseRounding));
    const { constant, df, responseDf } = density.mixture;
    const status = {
      totals: raw.totals,
      tails: raw.tails,
      df,
      responseDf,
      constant,
      logScale: density.logScale,
    };
    iterates.passes.push(iterates.scope.run(() => shared(status)));
    if (isLast)
      iterates.end.floored = iterates.scope.run(() => {
        const isNear = tf.step(tf.sub(tf.mul(models.floor, FLOOR_MARGIN), density.variances));
        return timesTranspose(isNear, models.columns.all);
      });
    return { scope, current, density, sums: scope.run(() => guarded(raw)) };
  }

  private async update(
    evaluated: Evaluated,
    iterates: Iterates,
    requests: Advance[],
    slopes: SlopeState,
  ): Promise<void> {
    const { models } = this;
    const done = iterates.points.length - 1;
    const cycle = this.runs[0].algorithm === 'fast' ? maximise : done % 2 === 0 ? firstCycle : secondCycle;
    const fullSlopes =
      models.fullSlopes && cycle !== secondCycle
        ? await this.fullSlopes(evaluated, iterates, slopes)
        : undefined;
    iterates.points.push(
      iterates.scope.run(() => {
        const holdsDf: Flag = flagOf(
          requests.map(({ heldDf }) => done < heldDf),
          this.sizes,
        );
        return shared(cycle({ ...evaluated, models, fullSlopes, holdsDf }));
      }),
    );
  }

  private async fullSlopes(
    evaluated: Evaluated,
    iterates: Iterates,
    slopes: SlopeState,
  ): Promise<ReturnType<typeof takeSlopeStep>> {
    const { scope, current, density, sums } = evaluated;
    const { models, form, sizes } = this;
    const problem = scope.run(() => shared(leastSquaresOf(present(sums.response), models)));
    const isFew = form.width <= SMALL_GRAM + 1;
    const fits = form.width <= GRAM_LIMIT && form.groups * sizes.width ** 2 <= this.device.facts.elementLimit;
    let step: SlopeStep;
    if (isFew || (slopes.withGram && fits && !slopes.choleskyFactor)) {
      const gram = scope.hold(await this.evaluator.gramTensor());
      const identity = (this.identity ??= this.scope.run(() => identityOf(sizes.width)));
      const { choleskyFactor } = (step = scope.run(() =>
        solveByGram(problem, gram, current, models, identity),
      ));
      if (!isFew) slopes.choleskyFactor = iterates.scope.run(() => tf.clone(choleskyFactor));
    } else step = await this.descend(evaluated, iterates, problem, slopes.choleskyFactor);
    return scope.run(() => takeSlopeStep(problem, step, current, density.mixture.mean, sums.size));
  }

  /** Two steps of conjugate gradients, preconditioned by an earlier Gram matrix of this stretch, or else by Σ⁻¹. */
  private async descend(
    { scope, density, sums }: Evaluated,
    iterates: Iterates,
    problem: LeastSquares,
    choleskyFactor: tf.Tensor | undefined,
  ): Promise<SlopeStep> {
    const { models } = this;
    const precondition = (gradient: tf.Tensor): tf.Tensor =>
      choleskyFactor
        ? solveWith(choleskyFactor, gradient)
        : applyModelPrecision(gradient, density.mixture, sums, models);
    const takeStep = async (
      before: Pick<Descent, 'gradient'>,
      name: 'firstGain' | 'bothGains',
    ): Promise<Descent & SlopeStep> => {
      const aimed = scope.run(() => aim(before, precondition, models));
      const product = scope.hold(await this.evaluator.productTensor(aimed.direction));
      const after = scope.run(() => descend(aimed, product, problem));
      iterates.end[name] = iterates.scope.run(() => tf.mul(after.gain, density.mixture.residualPrecision));
      return after;
    };
    return takeStep(await takeStep({ gradient: problem.gradient }, 'firstGain'), 'bothGains');
  }

  private jump({ scope, points, end }: Iterates, requests: Advance[]): void {
    const last = points[points.length - 1];
    if (points.length <= MEMORY.recent || requests.every(({ reach }) => reach === 0))
      return void points.push(last);
    const recent = points
      .slice(-MEMORY.recent)
      .map((image, at): Update => [points[points.length - MEMORY.recent - 1 + at], image]);
    const { next, length } = scope.run(() => {
      const reach = tabulate([requests.length, 1, 1], (run) => requests[run].reach);
      const jump = extrapolate([...this.earlier, ...recent], reach, this.models);
      return { ...jump, next: shared(jump.next) };
    });
    this.earlier.push(this.device.run(() => [shared(points[points.length - 2]), shared(last)]));
    tf.dispose(this.earlier.splice(0, this.earlier.length - MEMORY.earlier));
    points.push(next);
    end.jump = length;
  }
}

/** Whether a stretch is to begin with the Gram matrices, and W from them once it has. */
interface SlopeState {
  readonly withGram: boolean;
  choleskyFactor: tf.Tensor | undefined;
}

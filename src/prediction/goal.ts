/** The goal `prediction`: chooses the number of groups and the columns' emphasis by the error on the folds, and pools several fits. */
import { range } from '../model/numerics/dense.js';
import { add, sum } from '../model/numerics/matrix.js';
import type { Vector } from '../model/numerics/matrix.js';
import { Random } from '../model/numerics/random.js';
import type { Model } from '../model/parameters.js';
import type { FitSettings } from '../options/settings.js';
import type { Validated } from '../results/present.js';
import type { Cases } from './cases.js';
import { HeldRows, USUAL_FOLDS, foldsOf } from './folds.js';
import { LEAST_GAIN, isClearlyBetter, summariseFolds } from './held-out.js';
import { MOST_SHUFFLED, columnsOfVariables, importanceOf } from './importance.js';
import type { Importance } from './importance.js';
import { LocalModels, isWide, pool } from './local-models.js';
import type { Family } from './local-models.js';
import { Design } from './shrink.js';

/** The fits that are pooled, as far as a model can hold their groups. Further ones gain little, and in a wide table cost much. */
const POOLED_FITS = { usual: 5, wide: 3 };
/** A group's regression is shrunk, so it can do with so few rows. */
const ROWS_PER_GROUP = 15;
/** Iterations of a fit that only scores a number of groups, and of one that is kept. */
const ITERATIONS = { trial: 4, final: 6 };
/** The emphasis is found from a fit, and the fit from the emphasis, in so many rounds. */
const ROUNDS = 4;
/** A column's emphasis is this power of its importance. At 1, a column that the first fit missed would never come back. */
const EMPHASIS = { power: 0.75, least: 0.05 };
/** A trial of up to so many groups pools two fits, since one depends much on its start. */
const STEADY_GROUPS = 16;
/** Every model is tried on the folds, so there are only enough of them for so many rows. */
const CHOOSING_ROWS = 800;

/** For the progress report: about so many fits are made. */
export const LIKELY_FITS = 40;

/** A number of groups, tried on the folds. Each fold has an emphasis of its own, since one that had seen its rows would flatter the error. */
interface Tried {
  readonly groups: number;
  readonly emphases: Vector[];
  readonly models: Model[];
  readonly losses: Vector;
}

export interface PredictiveFit extends Required<Pick<Validated, 'validation' | 'heldOut' | 'notes'>> {
  readonly model: Model;
  readonly importance: Importance[];
}

/** Scaled to a mean square of 1 over the variables. The response and an exposure keep theirs. */
function emphasisFrom(importance: Importance[], width: number): Vector {
  const powers = importance.map(({ change }) => change ** EMPHASIS.power);
  const typical = Math.hypot(...powers) / Math.sqrt(powers.length);
  const emphasis = new Float64Array(width).fill(1);
  importance.forEach(({ columns }, k) => {
    for (const j of columns) emphasis[j] = typical > 0 ? Math.max(EMPHASIS.least, powers[k] / typical) : 1;
  });
  return emphasis;
}

export class PredictiveSearch {
  private readonly plain: Design;

  /** `onFit` hears of each fit that is made. */
  constructor(
    private readonly cases: Cases,
    private readonly family: Family,
    private readonly settings: FitSettings,
    private readonly onFit: () => void,
  ) {
    this.plain = new Design(cases);
  }

  async run(): Promise<PredictiveFit> {
    const { cases, settings, plain } = this;
    const folds = foldsOf(
      cases,
      settings.folds ?? USUAL_FOLDS,
      settings.seed,
      settings.folds ? Infinity : CHOOSING_ROWS,
    );
    const held = new HeldRows(plain, folds);
    const { groups, emphases } = await this.choose(held);
    const models: Model[] = [];
    for (const [at, { training }] of folds.entries())
      models.push(await this.pooled(groups, emphases[at], training));
    const emphasis = new Float64Array(emphases[0].length);
    for (const own of emphases) add(emphasis, 1 / emphases.length, own);
    const model = await this.pooled(groups, emphasis, cases.weights);
    plain.read();
    const baseline = {
      predicted: folds.flatMap((fold) => held.predictedByLine(plain.common(fold.training), fold)),
      line: plain.common(cases.weights),
    };
    const summary = await summariseFolds(
      plain,
      held,
      { models, predicted: await held.predictedBy(models) },
      baseline,
    );
    return { model, importance: await importanceOf(cases, model), ...summary };
  }

  private async pooledFrom(
    local: LocalModels,
    groups: number,
    fits: number,
    iterations: number,
  ): Promise<Model> {
    const models: Model[] = [];
    for (const at of range(groups > 1 ? fits : 1)) {
      models.push(
        await local.fit(
          groups,
          iterations,
          new Random(this.settings.seed, 'prediction', groups, iterations, at),
        ),
      );
      this.onFit();
    }
    return pool(models);
  }

  private pooled(groups: number, emphasis: Vector, weights: Vector): Promise<Model> {
    const fits = Math.min(
      isWide(this.plain) ? POOLED_FITS.wide : POOLED_FITS.usual,
      Math.floor(this.cases.capacity.groups / groups),
    );
    return this.pooledFrom(
      new LocalModels(this.cases, this.family, weights, emphasis),
      groups,
      fits,
      ITERATIONS.final,
    );
  }

  /**
   * The first round doubles the groups until that has twice failed to gain. The later ones try the numbers beside the best.
   * A narrow table also tries the most, since a response that turns often gains nothing until the groups are smaller than its turns.
   */
  private async choose(held: HeldRows): Promise<Tried> {
    const { cases, family, settings, plain } = this;
    const { folds } = held;
    const rows = Math.min(sum(folds[0].training) / ROWS_PER_GROUP, cases.cells.length / 2);
    // Two fits are the fewest that smooth each other, so each has at most half of the groups that the model can hold.
    const most = Math.max(1, Math.floor(Math.min(cases.capacity.groups / 2, rows)));
    let counts = settings.groups ?? [...new Set(range(8).map((power) => Math.min(most, 2 ** power)))];
    const all = counts;
    const width = cases.cells[0].length;
    let emphases: Vector[] = folds.map(() => new Float64Array(width).fill(1));
    let best: Tried | undefined;
    for (let round = 1; ; round++) {
      const locals = folds.map(({ training }, at) => new LocalModels(cases, family, training, emphases[at]));
      const tryOut = async (groups: number): Promise<Tried> => {
        const [fits, models] = [groups > STEADY_GROUPS || isWide(plain) ? 1 : 2, [] as Model[]];
        for (const local of locals) models.push(await this.pooledFrom(local, groups, fits, ITERATIONS.trial));
        return { groups, emphases, models, losses: held.lossesOf(await held.predictedBy(models)) };
      };
      let [leader, misses] = [await tryOut(counts[0]), 0];
      for (const groups of counts.slice(1)) {
        if (round === 1 && misses === 2 && !settings.groups) break;
        const tried = await tryOut(groups);
        [leader, misses] =
          sum(tried.losses) < (1 - LEAST_GAIN) * sum(leader.losses) ? [tried, 0] : [leader, misses + 1];
      }
      if (best && !isClearlyBetter(leader.losses, best.losses)) return best;
      best = leader;
      if (round === ROUNDS || columnsOfVariables(cases).length > MOST_SHUFFLED) return best;
      emphases = [];
      for (const model of best.models) emphases.push(emphasisFrom(await importanceOf(cases, model), width));
      const place = all.indexOf(best.groups);
      counts = all.filter((_, at) => Math.abs(at - place) <= 1 || (at === all.length - 1 && !isWide(plain)));
    }
  }
}

/** After the search: refits the chosen model without each fold, chooses its slopes by their errors, and calibrates its probabilities. */
import { randomWeights } from '../estimate/jobs/reweighting.js';
import type { Pause } from '../estimate/steps.js';
import { regression } from '../model/parts/regression.js';
import { Random } from '../model/numerics/random.js';
import type { Model } from '../model/parameters.js';
import type { Spec } from '../model/spec.js';
import type { ShrinkRefit } from '../results/bootstrap.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import type { Validated } from '../results/present.js';
import type { HeldOut } from '../results/types.js';
import type { Task } from '../search/plan.js';
import { Cases } from './cases.js';
import { HeldRows, LEAST_ROWS, USUAL_FOLDS, foldsOf } from './folds.js';
import type { Fold } from './folds.js';
import { ENOUGH_ROWS, isClearlyBetter, notesOnSample, summariseFolds } from './held-out.js';
import type { Trial } from './held-out.js';
import { JUDGED_ROWS, calibrateOutliers, isOverfitted, needsOutlierCheck } from './outliers.js';
import { Design, commonFor, shrink } from './shrink.js';
import type { Shrunk } from './shrink.js';

/**
 * A refit begins from the fit to all rows. Its first iteration takes the fold out of every estimate, and the others
 * take it out of the responsibilities. The graph's groups have had one iteration themselves, and more would move them.
 */
const ITERATIONS = { usual: 5, brief: 2 };
/** Distances that need no refit are judged on so many rows, which leaves some dozens to each group. */
const UNREFITTED_ROWS = 2000;
/** With more coefficients than this for each row, maximum likelihood's σ is a quarter too small for new rows. */
const COEFFICIENTS_PER_ROW = 1 / 4;
/** With so many rows for each coefficient, full slopes lose under LEAST_GAIN to any others. */
const AMPLE_ROWS = 50;

export interface Circumstances {
  /** Whether the fit was stopped early on purpose, and whether by the caller. */
  readonly isBrief: boolean;
  readonly isStopped: boolean;
  readonly pause: Pause;
}

const areSizesSearched = ({ plan: { named } }: Task): boolean =>
  named.groups?.length !== 1 || named.factors?.length !== 1;

/** The shrunk slopes of a model, for rows with these weights. */
async function shrunkOn(
  design: Design,
  model: Model,
  weights: Float64Array,
): Promise<Shrunk & { plain: () => ReturnType<Design['common']> }> {
  const { cases } = design;
  const groups = await cases.members(model, weights);
  if (cases.prepared.incomplete) design.read();
  let known: ReturnType<Design['common']> | undefined;
  const plain = (): ReturnType<Design['common']> => (known ??= design.common(weights));
  return { ...(await shrink(model, design, groups, commonFor(design, groups, plain))), plain };
}

/** The folds whose refits stayed finite, with those refits. */
async function refitsOf(
  cases: Cases,
  model: Model,
  folds: Fold[],
  iterations: number,
): Promise<[Fold[], Model[]]> {
  const [kept, refits]: [Fold[], Model[]] = [[], []];
  for (const fold of folds) {
    const refit = await cases.refit(model, fold.training, iterations);
    if (!refit) continue;
    kept.push(fold);
    refits.push(refit);
  }
  return [kept, refits];
}

const lossInWords = ({ rSquared, deviance }: HeldOut['baseline']): string =>
  deviance === undefined ? `R² ${rSquared.toFixed(2)}` : `deviance ${deviance.toPrecision(3)}`;

/** `models` are the folds' own, with the slopes that were chosen. */
async function crossValidate(
  design: Design,
  { settings }: Task,
  model: Model,
  [folds, refits]: [Fold[], Model[]],
  mayShrink: boolean,
): Promise<Validated & { models: Model[] }> {
  const { cases } = design;
  const held = new HeldRows(design, folds);
  const [shrunkRefits, ofBaseline]: [Model[], number[][]] = [[], []];
  if (!mayShrink && cases.prepared.incomplete)
    await cases.members(model, cases.weights).then(() => design.read());
  for (const [at, fold] of folds.entries()) {
    const own = mayShrink ? await shrunkOn(design, refits[at], fold.training) : undefined;
    if (own) shrunkRefits.push(own.model);
    ofBaseline.push(held.predictedByLine(own?.plain() ?? design.common(fold.training), fold));
  }
  const trialOf = async (models: Model[]): Promise<Trial> => ({
    models,
    predicted: await held.predictedBy(models),
  });
  const asFitted = await trialOf(refits);
  const asShrunk = mayShrink ? await trialOf(shrunkRefits) : asFitted;
  const beats = (first: number[], second: number[]): boolean =>
    isClearlyBetter(held.lossesOf(first), held.lossesOf(second));
  const isChosen = settings.slopes !== 'shrunk' && beats(asShrunk.predicted, asFitted.predicted);
  const shrunk =
    isChosen || settings.slopes === 'shrunk' ? await shrunkOn(design, model, cases.weights) : undefined;
  const trial = shrunk ? asShrunk : asFitted;
  const baseline = { predicted: ofBaseline.flat(), line: shrunk?.plain() ?? design.common(cases.weights) };
  const { heldOut, validation, notes } = await summariseFolds(design, held, trial, baseline);
  const [own, ofRidge] = [heldOut, heldOut.baseline].map(lossInWords);
  if (isChosen)
    notes.push(
      note(
        'shrunk-slopes',
        `The slopes are shrunk towards one ridge regression, because that predicts rows held out clearly better (${own}, against ${lossInWords(held.errorsOf(asFitted.predicted))} by maximum likelihood). They are biased towards that regression, so do not read them as each group's own estimates. Set folds to 0 to keep those.`,
        { folds: 0 },
      ),
    );
  const isBehind =
    model.spec.groups > 1
      ? !beats(trial.predicted, baseline.predicted)
      : beats(baseline.predicted, trial.predicted);
  if (isBehind && design.columns.length > 0)
    notes.push(
      note(
        'no-better-than-baseline',
        `On rows held out, ${model.spec.groups > 1 ? 'the groups predict no better' : 'this regression predicts worse'} than one ridge regression (${own}, against ${ofRidge}). The model may still describe the rows. To predict new ones, use --goal prediction.`,
        { goal: 'prediction' },
      ),
    );
  return { shrunk, heldOut, validation, notes, models: trial.models };
}

function notesWithoutFolds({ spec }: Model, { prepared }: Task): Note[] {
  const coefficients = regression.count(spec);
  if (spec.slopes !== 'full' || coefficients <= COEFFICIENTS_PER_ROW * prepared.responses) return [];
  return [
    note(
      'held-out',
      `The regression has ${coefficients} parameters for ${Math.round(prepared.responses)} rows, so it will predict new rows worse than these, and its prediction intervals are too narrow. Set folds to ${USUAL_FOLDS} to measure its error and widen them.`,
      { folds: USUAL_FOLDS },
    ),
  ];
}

/** `model` is as the search left it. */
export async function validate(
  task: Task,
  model: Model,
  { isBrief, isStopped, pause }: Circumstances,
): Promise<Validated> {
  const { settings, prepared } = task;
  const hasResponse = model.spec.slopes !== 'none';
  const wanted =
    hasResponse && !isStopped ? (settings.folds ?? (areSizesSearched(task) ? USUAL_FOLDS : 0)) : 0;
  const isNamed = hasResponse && settings.slopes === 'shrunk';
  const checksOutliers = !isStopped && !settings.isPilot && needsOutlierCheck(model, prepared, isBrief);
  const notes: Note[] = [];
  if (!hasResponse && settings.folds)
    notes.push(note('no-effect', 'folds has no effect without a response.'));
  if (hasResponse && settings.folds === undefined && wanted === 0 && !isNamed && !isStopped)
    notes.push(...notesWithoutFolds(model, task));
  if (wanted === 0 && !isNamed && !checksOutliers) return { notes };

  const needsRefit = wanted > 0 || isOverfitted(model, prepared);
  const cases = new Cases(
    prepared,
    settings,
    model.spec,
    pause,
    needsRefit || isNamed ? undefined : UNREFITTED_ROWS,
  );
  try {
    const iterations = Math.min(
      settings.maxIterations || 1,
      isBrief || wanted === 0 ? ITERATIONS.brief : ITERATIONS.usual,
    );
    const answered = hasResponse ? cases.answered : cases.rows.length;
    const enough = wanted === 0 ? JUDGED_ROWS : settings.folds ? Infinity : ENOUGH_ROWS;
    const count = Math.min(wanted || USUAL_FOLDS, answered);
    const folds =
      answered >= LEAST_ROWS && (wanted > 0 || checksOutliers)
        ? foldsOf(cases, count, settings.seed, enough)
        : [];
    const refits: [Fold[], Model[]] = needsRefit
      ? await refitsOf(cases, model, folds, iterations)
      : [folds, folds.map(() => model)];
    let [result, models]: [Validated, Model[]] = [{ notes: [] }, refits[1]];
    if (wanted > 0 && models.length > 0) {
      // A sample cannot show how good full slopes on all rows are.
      const isAmple =
        cases.isSample &&
        model.spec.slopes === 'full' &&
        prepared.responses >= AMPLE_ROWS * regression.count(model.spec);
      const mayShrink =
        isNamed || (settings.slopes === 'auto' && areSizesSearched(task) && !settings.namesModel && !isAmple);
      ({ models, ...result } = await crossValidate(new Design(cases), task, model, refits, mayShrink));
    } else {
      if (wanted > 0)
        notes.push(
          note(
            'held-out',
            `The error on new rows is not known: ${answered < LEAST_ROWS ? `that takes at least ${LEAST_ROWS} rows with the response` : 'every refit without a fold broke down'}.`,
          ),
        );
      if (isNamed) result = { notes: [], shrunk: await shrunkOn(new Design(cases), model, cases.weights) };
    }
    const { shrunk } = result;
    const outliers =
      checksOutliers && models.length > 0
        ? await calibrateOutliers(cases, shrunk?.model ?? model, refits[0], models)
        : undefined;
    return {
      ...result,
      ...(outliers && { validation: { ...result.validation, outliers } }),
      notes: [
        ...notes,
        ...result.notes,
        ...(shrunk ? notesOnSample(cases, 'The shrunk slopes were fitted') : []),
      ],
    };
  } finally {
    cases.dispose();
  }
}

/** Runs `work` with a way to shrink a bootstrap's refit, which draws its row weights from a stream of random numbers. */
export async function withShrinking<Result>(
  { prepared, settings }: Task,
  spec: Spec,
  pause: Pause,
  work: (shrinkRefit: ShrinkRefit) => Promise<Result>,
): Promise<Result> {
  const cases = new Cases(prepared, settings, spec, pause);
  const [design, all] = [new Design(cases), { count: prepared.data.rows, weights: prepared.data.weights }];
  return work(async (refit, stream) => {
    const drawn = randomWeights(all, settings.weightKind !== 'sampling', prepared.size, new Random(stream));
    return (
      await shrunkOn(
        design,
        refit,
        Float64Array.from(cases.rows, (row) => drawn[row]),
      )
    ).model;
  }).finally(cases.dispose);
}

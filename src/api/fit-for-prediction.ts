/** The way from data on the model's scale to a result, for the goal `prediction`. */
import type { Dataset } from '../data/dataset.js';
import { prepare } from '../data/prepare.js';
import type { Prepared } from '../data/prepare.js';
import { CwtfaError, counted } from '../errors.js';
import { criteriaOf } from '../estimate/criteria.js';
import { LIMITS, checkLimit } from '../limits.js';
import { countParameters } from '../model/count.js';
import { range } from '../model/numerics/dense.js';
import { orient } from '../model/orient.js';
import { note, noted } from '../notes.js';
import type { FitSettings } from '../options/settings.js';
import { Cases } from '../prediction/cases.js';
import { LEAST_ROWS } from '../prediction/folds.js';
import { LIKELY_FITS, PredictiveSearch } from '../prediction/goal.js';
import type { PredictiveFit } from '../prediction/goal.js';
import { notesOnSample } from '../prediction/held-out.js';
import type { Family } from '../prediction/local-models.js';
import { describeRows } from '../results/describe.js';
import { withPopulations } from '../results/populations.js';
import { saveModel } from '../results/present.js';
import type { RowSink } from '../results/rows/row-sinks.js';
import type { FitSummary } from '../results/types.js';
import { inUserUnits } from '../results/verdicts.js';
import { Monitor } from '../run/monitor.js';
import { withPlacedData } from '../run/placed-data.js';
import type { PlacedData } from '../run/placed-data.js';
import type { Analysis } from './fit-scaled.js';

/** A small group follows its rows well enough with so many factors. Its tails cannot be estimated, and these let it reach the gaps between groups. */
const [FACTORS, DF] = [4, 8];
/** The choice takes some hundred passes, and more rows than these would fill no more groups than a model can hold. */
const MOST_ROWS = 20_000;

/** Refuses the options that ask for groups with a meaning. */
export function checkPredictionGoal({ response, labels }: Dataset, settings: FitSettings): void {
  const refuse = (problem: string): never => {
    throw new CwtfaError('invalid-option', `goal is prediction, but ${problem}.`);
  };
  if (response === null) refuse('there is no response to predict. Name one, or leave goal out');
  if (settings.folds === 0) refuse('folds is 0, and that goal chooses by rows held out. Leave folds out');
  const conflicts = {
    labels: labels?.some((label) => label !== null),
    models: settings.models,
    init: settings.init,
    bootstrap: settings.bootstrap,
    compare: settings.compare?.length,
    conditions: settings.conditions,
    seeds: settings.seeds > 1,
    criterion: settings.isCriterionNamed,
    populations: typeof settings.populations === 'number',
    search: settings.search === 'full',
    slopes: settings.slopes !== 'auto' && settings.slopes !== 'shrunk',
    tails: settings.tails === 'separate',
    factors: (settings.factors?.length ?? 0) > 1,
  };
  const [name] = Object.entries(conflicts).find(([, isSet]) => isSet) ?? [];
  if (name)
    refuse(`${name} is set as for groups that are chosen by their likelihood. Leave out one of the two`);
}

function familyFor({ names, layout }: Prepared, { factors, tails, df }: FitSettings): Family {
  return {
    covariates: names.length,
    factors: Math.min(factors?.[0] ?? FACTORS, Math.max(0, names.length - 1)),
    slopes: 'full',
    tails,
    df: typeof df === 'number' ? df : DF,
    layout,
  };
}

async function summarise<Rows>(
  { model: fitted, importance, heldOut, validation, notes }: PredictiveFit,
  placed: PlacedData,
  settings: FitSettings,
  sink: RowSink<Rows>,
): Promise<Pick<Analysis<Rows>, 'summary' | 'table' | 'populations'>> {
  const { prepared, placement } = placed;
  const model = orient(fitted);
  const { spec, parameters } = model;
  const order = range(spec.groups).sort((a, b) => parameters.proportion[b] - parameters.proportion[a]);
  // The groups overlap by design, so all are one population.
  const tree = { merges: order.slice(1).map((g): [number, number] => [order[0], g]), count: 1 };
  const saved = withPopulations(
    saveModel(model, 'UUUU', order, prepared, { validation }),
    tree,
    order,
    'auto',
  );
  const described = await describeRows(
    { model, saved, order, outliers: validation.outliers },
    placed,
    settings,
    sink,
  );
  const { table, totals, certainty, rSquared, populations } = described;
  const logLik = inUserUnits(totals.logLik, prepared);
  const scores = {
    logLik,
    parameters: countParameters(spec),
    ...criteriaOf(
      spec,
      { entropy: totals.entropy, logLik, proportions: [...parameters.proportion] },
      prepared.size,
    ),
    sharedSlopes: false,
    converged: false,
  };
  const total = importance.reduce((all, { change }) => all + change, 0);
  const summary: FitSummary = {
    model: saved,
    populationCount: 1,
    heldOut,
    importance: importance
      .map(({ name, change }) => ({ column: name, share: change / total || 0 }))
      .sort((a, b) => b.share - a.share),
    ...scores,
    criterion: settings.criterion,
    slopes: 'shrunk',
    ...certainty.summary,
    rSquared,
    markers: [],
    passes: 1,
    trace: [logLik],
    backend: placement.backend,
    device: placement.device,
    threads: placement.threads,
    partial: false,
    search: { method: 'prediction', route: 'columns', ending: 'settled', next: null },
    candidates: [
      {
        ...{ model: saved.model, groups: spec.groups, factors: spec.factors, slopes: 'full' as const },
        ...scores,
        approximateCriterion: null,
        status: 'ok',
        reason: 'chosen by its error on rows held out',
      },
    ],
    doubts: [],
    ...noted(prepared.notes, placement.notes, notes),
  };
  return { summary, table, populations };
}

/** `settings` have the data's roles in them. It runs on one thread of the CPU. */
export async function fitForPrediction<Rows>(
  data: Dataset,
  given: FitSettings,
  sink: RowSink<Rows>,
): Promise<Analysis<Rows>> {
  const monitor = new Monitor(given.signal, given.onProgress);
  monitor.checkSignal();
  const settings = { ...given, backend: 'simd' as const, queue: undefined };
  const prepared = prepare(data, settings);
  if (given.queue ?? !['auto', 'simd'].includes(given.backend))
    prepared.notes.push(
      note('no-effect', 'The goal prediction is fitted here on simd, so backend and queue have no effect.'),
    );
  const family = familyFor(prepared, settings);
  const room = Math.floor(LIMITS.modelSize / ((family.factors + 4) * prepared.columns.length));
  const named = Math.max(1, ...(settings.groups ?? []));
  checkLimit('Groups', named, room, 'Fit fewer groups, factors or columns.');
  // Unless more are named, a wide table's groups take a tenth of that room, which is a file of some tens of megabytes.
  const capacity = {
    groups: Math.max(named, Math.min(LIMITS.groups, Math.floor(room / 10))),
    factors: family.factors,
  };
  const plan = { capacity, likelyWork: 0, isSmall: false, threadsFor: () => 1 };
  return withPlacedData({ prepared, settings, plan }, monitor, async (placed) => {
    const cases = new Cases(prepared, settings, capacity, monitor.pause, MOST_ROWS);
    try {
      const { answered } = cases;
      if (answered < LEAST_ROWS)
        throw new CwtfaError(
          'invalid-data',
          `The goal prediction needs at least ${LEAST_ROWS} rows with the response, to hold some out, but there ${answered === 1 ? 'is' : 'are'} ${counted(answered, 'row')}. Add rows, or leave goal out.`,
        );
      const onFit = monitor.counting('folds', LIKELY_FITS);
      let fits = 0;
      const found = await new PredictiveSearch(cases, family, settings, () => {
        if (++fits >= LIKELY_FITS) monitor.countMore(1);
        onFit();
      }).run();
      found.notes.push(...notesOnSample(cases, 'The model was fitted'));
      const analysis: Analysis<Rows> = {
        ...(await summarise(found, placed, settings, sink)),
        settings,
        view: () => Promise.resolve(analysis),
      };
      monitor.end();
      return analysis;
    } finally {
      cases.dispose();
    }
  });
}

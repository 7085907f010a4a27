/** From a finished search to the result for one of its candidates. */
import type { PlacedData } from '../run/placed-data.js';
import type { Prepared } from '../data/prepare.js';
import { CwtfaError } from '../errors.js';
import { isDfAtBound } from '../estimate/df-bound.js';
import type { ModelCode } from '../model/codes.js';
import { FORMAT, versionOf } from '../model/saved/format.js';
import type { Component, SavedModel, Validation } from '../model/saved/format.js';
import { VARIANCE_FLOOR } from '../model/frame.js';
import { orient } from '../model/orient.js';
import { modelOf } from '../model/parameters.js';
import type { Model } from '../model/parameters.js';
import { toComponent } from '../model/saved/components.js';
import { toFullSlopes } from '../model/slopes.js';
import { range } from '../model/numerics/dense.js';
import { criteriaOf } from '../estimate/criteria.js';
import type { Outcome } from '../estimate/outcome.js';
import type { Spec } from '../model/spec.js';
import { hasResidual } from '../model/spec.js';
import { countParameters } from '../model/count.js';
import { copies } from '../model/parts/part.js';
import { regression } from '../model/parts/regression.js';
import { describeRows } from './describe.js';
import { notesOnCensoring, notesOnInestimable } from './regression-notes.js';
import { doubtsAbout } from './doubts.js';
import type { Evidence } from './doubts.js';
import { searchSummary, notesOnEnding } from './ending.js';
import type { Task } from '../search/plan.js';
import { findRival, scoreAgainstClasses } from './rivals.js';
import type { RowSink } from './rows/row-sinks.js';
import { notesOnFit, notesOnSearch } from './selection.js';
import { inUserUnits, judge, leadOver, select, summaryOf } from './verdicts.js';
import type { FitSummary, HeldOut } from './types.js';
import { note, noted } from '../notes.js';
import type { Note } from '../notes.js';
import { keepsGroups } from '../populations/choice.js';
import type { Answer } from '../populations/answer.js';
import { countPopulations } from '../model/populations.js';
import { notesOnPopulations, withPopulations } from './populations.js';
import { notesOnTraps } from './traps.js';

/** A finished search. */
export type Searched = Task & Answer & Pick<Evidence, 'repeats' | 'oneGroup'>;

export interface Chosen {
  readonly spec: Spec;
  readonly solution: Outcome;
  /** The fit's groups in the order in which they are reported, and as they are. */
  readonly order: number[];
  readonly components: Component[];
}

/** What the folds have made of a fit. */
export interface Validated {
  /** Set if these slopes replace its own. The model has full slopes. */
  readonly shrunk?: { readonly model: Model; readonly coefficients: number } | undefined;
  readonly heldOut?: HeldOut;
  /** With the groups in the model's own order. */
  readonly validation?: Validation;
  readonly notes: Note[];
}

/** More outliers than this many times their expected share are no accident. */
const EXCESS_OUTLIERS = 5;

function notesOnTails(
  model: Model,
  flagged: number,
  isCalibrated: boolean,
  { prepared, settings }: Searched,
): Note[] {
  const share = flagged / prepared.size;
  if (
    share <= EXCESS_OUTLIERS * settings.outlierLevel ||
    !isDfAtBound(model.spec, model.parameters, prepared.size)
  )
    return [];
  return [
    note(
      'df-bound',
      `With so few rows for the columns, ν is held at its lower bound, so the tails may be heavier than it says${isCalibrated ? '. The limit for outliers is therefore taken from rows held out' : ` and too many rows (${Math.round(100 * share)}%) count as outliers`}. Cluster on fewer columns, or set df to a number such as 5.`,
      { df: 5 },
    ),
  ];
}

/** The model's slopes are full, or absent. */
export function saveModel(
  model: Model,
  code: ModelCode,
  order: number[],
  prepared: Prepared,
  { stopped = false, validation }: { stopped?: boolean; validation?: Validation | undefined } = {},
): SavedModel {
  const { frame, omitted, classes, data } = prepared;
  const { outliers } = validation ?? {};
  const variables = {
    ...prepared.variables,
    ...(data.preprocessed && { preprocessing: data.preprocessed.preprocessing }),
    ...(data.reading && { reading: data.reading }),
    ...(validation && {
      validation: {
        ...validation,
        ...(outliers && { outliers: { ...outliers, scales: order.map((g) => outliers.scales[g]) } }),
      },
    }),
  };
  return {
    format: FORMAT,
    version: versionOf(variables),
    model: code,
    tails: model.spec.tails,
    ...variables,
    ...(stopped && { partial: true as const }),
    ...(omitted.length > 0 && { omitted }),
    components: order.map((g) => ({
      ...(g < classes.length && { label: classes[g] }),
      ...toComponent(model, g, frame),
    })),
  };
}

/** The fit of a candidate, by its index, or of the best. */
export function fitOf({ plan, ledger }: Searched, choice?: number): Model | undefined {
  const listings = judge(plan.candidates, ledger);
  const { candidate, verdict } = listings[choice ?? select(listings)];
  return verdict.fate === 'fitted' ? modelOf(candidate.spec, verdict.solution) : undefined;
}

/** Shrunk coefficients count by their effective number. */
export function countWithShrunk(spec: Spec, coefficients: number): number {
  const variances = hasResidual(spec) ? copies(spec, spec.sharedResidual) : 0;
  return countParameters(spec) - regression.count(spec) + variances + Math.round(coefficients);
}

export async function present<Rows>(
  searched: Searched,
  placed: PlacedData,
  sink: RowSink<Rows>,
  { shrunk, heldOut, validation, notes: ofFolds }: Validated,
  choice?: number,
): Promise<{ summary: FitSummary; table: Rows; populations: Uint16Array; chosen: Chosen }> {
  const { prepared, settings, plan, ending, ledger, trees, outcome } = searched;
  const { placement } = placed;
  const stopped = ending === 'stopped';
  const listings = judge(plan.candidates, ledger);
  const circumstances = {
    prepared,
    request: plan.candidates.request,
    criterion: settings.criterion,
    stopped,
  };
  const candidates = listings.map((listing) => summaryOf(listing, circumstances));
  const best = select(listings);
  const search = searchSummary(plan, ending, candidates[best], settings.budget);
  const index = choice ?? best;
  const [listing, { parameters, slopes, sharedSlopes }] = [listings[index], candidates[index]];
  if (listing.verdict.fate !== 'fitted')
    throw new CwtfaError(
      'no-sound-fit',
      `That candidate has no sound fit: ${candidates[index].reason ?? ''}.`,
    );
  const [{ spec }, { solution }] = [listing.candidate, listing.verdict];
  const ranked = ledger
    .finished()
    .filter((fit) => listings.some(({ candidate }) => candidate === fit.candidate));
  const rival = index === best && !stopped ? await findRival(ranked, placed) : undefined;
  const model = orient(shrunk?.model ?? toFullSlopes(modelOf(spec, solution)));
  const order = range(spec.groups).sort(
    (a, b) => model.parameters.proportion[b] - model.parameters.proportion[a],
  );
  const logLik = inUserUnits(solution.logLik, prepared);
  const plain = saveModel(model, listing.code, order, prepared, { stopped, validation });
  const tree =
    settings.populations === 'none' ? undefined : (await trees.groupingOf({ spec, solution }, placed)).tree;
  const lead = leadOver(candidates, index, settings.criterion, (groups) => groups === 1);
  const isKept = settings.populations === 'auto' && keepsGroups(prepared.size, tree?.count ?? 0, lead ?? 0);
  const saved = tree
    ? withPopulations(plain, tree, order, isKept ? spec.groups : settings.populations)
    : plain;
  const { table, totals, certainty, rSquared, checks, populations, ...described } = await describeRows(
    { model, saved, order, outliers: validation?.outliers },
    placed,
    settings,
    sink,
  );
  if (settings.knownClass && !stopped) {
    const known = new Map(shrunk ? [] : [[listing.candidate, certainty.clusters]]);
    const scores = await scoreAgainstClasses(ranked, placed, settings.knownClass, known);
    listings.forEach(({ candidate }, at) => {
      const ari = scores.get(candidate);
      if (ari !== undefined) candidates[at].ari = ari;
    });
  }
  const zeroGroups = range(spec.groups).filter((rank) => checks?.isAllZeros(order[rank]));
  const fit = {
    model: saved,
    populationCount: countPopulations(saved),
    logLik,
    parameters,
    ...criteriaOf(spec, { ...solution, logLik }, prepared.size),
    criterion: settings.criterion,
    slopes,
    sharedSlopes,
    converged: solution.converged,
    ...(isDfAtBound(spec, model.parameters, prepared.size) && { dfAtBound: true as const }),
    ...certainty.summary,
    ...(heldOut && { heldOut }),
    rSquared,
    ...(zeroGroups.length > 0 && { zeroGroups }),
    ...described.found,
    passes: solution.passes,
    trace: solution.trace.map((value) => inUserUnits(value, prepared)),
    backend: placement.backend,
    device: placement.device,
    threads: placement.threads,
    partial: stopped,
    search: {
      ...search,
      route: outcome?.isFitted ? outcome.route : ('columns' as const),
      ...(search.ending === 'settled' &&
        countPopulations(saved) < spec.groups && { ending: 'populations' as const }),
    },
    candidates,
  };
  const { precision } = placement.engine;
  const doubts = doubtsAbout(fit, { ...searched, precision, rival, clusters: certainty.clusters });
  const notes = noted(
    prepared.notes,
    placement.notes,
    notesOnSearch(candidates, candidates[index], plan.named.groups ?? [], stopped),
    notesOnEnding(search, candidates[best], settings.criterion),
    notesOnPopulations(saved, settings.populations, outcome, isKept),
    notesOnTraps(prepared, saved, certainty.clusters, !plan.named.groups && !settings.transform && !stopped),
    doubts,
    notesOnTails(model, totals.beyondModel, validation?.outliers !== undefined, searched),
    ofFolds,
    notesOnFit(listing, solution, prepared, VARIANCE_FLOOR[precision], shrunk !== undefined),
    spec.slopes === 'full' && !shrunk ? notesOnInestimable(saved) : [],
    notesOnCensoring(prepared, certainty.clusters, spec.groups),
    checks?.notes(order, shrunk ? 'shrunk' : spec.slopes) ?? [],
    described.notes,
  );
  const count = shrunk && countWithShrunk(spec, shrunk.coefficients);
  const ofSaved = {
    ...totals,
    logLik: inUserUnits(totals.logLik, prepared),
    proportions: solution.proportions,
  };
  const ofShrunk = count !== undefined && {
    logLik: ofSaved.logLik,
    parameters: count,
    ...criteriaOf(spec, ofSaved, prepared.size, count),
    slopes: 'shrunk' as const,
    sharedSlopes: false,
  };
  return {
    summary: { ...fit, ...ofShrunk, doubts: doubts.map(({ code }) => code), ...notes },
    table,
    populations,
    chosen: { spec, solution, order, components: fit.model.components },
  };
}

/** From a finished search to the result for one of its candidates. */
import { rowsOn } from '../run/backends/placement.js';
import type { PlacedData } from '../run/placed-data.js';
import type { Prepared } from '../data/prepare.js';
import { REACH, workingRows } from '../data/working.js';
import { CwtfaError } from '../errors.js';
import { isDfAtBound } from '../estimate/df-bound.js';
import type { ModelCode } from '../model/codes.js';
import { FORMAT, versionOf } from '../model/saved/format.js';
import type { Component, SavedModel } from '../model/saved/format.js';
import { VARIANCE_FLOOR } from '../model/frame.js';
import { orient } from '../model/orient.js';
import { createParameters } from '../model/parameters.js';
import type { Model } from '../model/parameters.js';
import { toComponent } from '../model/saved/components.js';
import { toFullSlopes } from '../model/slopes.js';
import { range } from '../model/numerics/dense.js';
import { criteriaOf } from '../estimate/criteria.js';
import type { Outcome } from '../estimate/outcome.js';
import type { Spec } from '../model/spec.js';
import { Certainty } from './rows/certainty.js';
import { doubtsAbout } from './doubts.js';
import type { Evidence } from './doubts.js';
import { searchSummary, notesOnEnding } from './ending.js';
import type { Task } from '../search/plan.js';
import { RSquared } from './rows/r-squared.js';
import { findRival } from './rivals.js';
import type { RowSink } from './rows/row-sinks.js';
import { tabulateRows } from './rows/rows.js';
import { notesOnFit, notesOnSearch } from './selection.js';
import { inUserUnits, judge, leadOver, select, summaryOf } from './verdicts.js';
import type { FitSummary } from './types.js';
import { note, noted } from '../notes.js';
import type { Note } from '../notes.js';
import { keepsGroups } from '../populations/choice.js';
import type { Answer } from '../populations/answer.js';
import { countPopulations, notesOnPopulations, populationsOf, withPopulations } from './populations.js';
import { inRecordedUnits } from './rows/recorded-units.js';
import { notesOnTraps } from './traps.js';
import { linkOf } from '../model/families.js';
import { Comparisons } from './comparisons.js';
import { ResponseChecks } from './rows/response-checks.js';

/** A finished search. */
export type Searched = Task & Answer & Pick<Evidence, 'repeats' | 'oneGroup'>;

export interface Chosen {
  readonly spec: Spec;
  readonly solution: Outcome;
  /** The fit's groups in the order in which they are reported, and as they are. */
  readonly order: number[];
  readonly components: Component[];
}

/** More outliers than this many times their expected share are no accident. */
const EXCESS_OUTLIERS = 5;

function notesOnTails(model: Model, flagged: number, { prepared, settings }: Searched): Note[] {
  const share = flagged / prepared.size;
  if (
    share <= EXCESS_OUTLIERS * settings.outlierLevel ||
    !isDfAtBound(model.spec, model.parameters, prepared.size)
  )
    return [];
  return [
    note(
      'df-bound',
      `With so few rows for the columns, ν is held at its lower bound, so the tails may be heavier than it says and too many rows (${Math.round(100 * share)}%) count as outliers. Cluster on fewer columns, or set df to a number such as 5.`,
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
  stopped = false,
): SavedModel {
  const { frame, omitted, classes, data } = prepared;
  const variables = {
    ...prepared.variables,
    ...(data.preprocessed && { preprocessing: data.preprocessed.preprocessing }),
  };
  return {
    format: FORMAT,
    version: versionOf(variables),
    model: code,
    tails: model.spec.tails,
    ...variables,
    ...(data.reading && { reading: data.reading }),
    ...(stopped && { partial: true as const }),
    ...(omitted.length > 0 && { omitted }),
    components: order.map((g) => ({
      ...(g < classes.length && { label: classes[g] }),
      ...toComponent(model, g, frame),
    })),
  };
}

export async function present<Rows>(
  searched: Searched,
  placed: PlacedData,
  sink: RowSink<Rows>,
  choice?: number,
): Promise<{ summary: FitSummary; table: Rows; chosen: Chosen }> {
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
  const model = orient(toFullSlopes({ spec, parameters: createParameters(spec, solution.values) }));
  const order = range(spec.groups).sort(
    (a, b) => model.parameters.proportion[b] - model.parameters.proportion[a],
  );
  const logLik = inUserUnits(solution.logLik, prepared);
  const plain = saveModel(model, listing.code, order, prepared, stopped);
  const tree =
    settings.populations === 'none' ? undefined : (await trees.groupingOf({ spec, solution }, placed)).tree;
  const lead = leadOver(candidates, index, settings.criterion, (groups) => groups === 1);
  const isKept = settings.populations === 'auto' && keepsGroups(prepared.size, tree?.count ?? 0, lead ?? 0);
  const saved = tree
    ? withPopulations(plain, tree, order, isKept ? spec.groups : settings.populations)
    : plain;
  const certainty = new Certainty(prepared.data.rows, spec.groups, prepared.data.weights);
  const link = linkOf(saved);
  const explained = spec.slopes === 'none' ? undefined : new RSquared(prepared.data.weights, link);
  const checks = link && new ResponseChecks(link, prepared);
  const compared = new Comparisons(prepared.data, settings, populationsOf(saved));
  const table = await tabulateRows(
    rowsOn(placement),
    {
      model,
      frame: prepared.frame,
      rows: workingRows(prepared, REACH.float64),
      useResponse: true,
      outlierLevel: settings.outlierLevel,
      order,
      watchers: [explained, checks].filter((one) => one !== undefined),
    },
    compared.watch(certainty.watch(inRecordedUnits(sink, saved))),
  );
  const { comparisons, notes: ofComparisons } = compared.results();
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
    ...certainty.summary,
    rSquared: explained ? order.map((g) => explained.of(g)) : null,
    ...(settings.compare && { comparisons }),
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
    notesOnTails(model, certainty.flagged, searched),
    notesOnFit(listing, solution, prepared, VARIANCE_FLOOR[precision]),
    checks?.notes(order, spec.slopes === 'full') ?? [],
    ofComparisons,
  );
  return {
    summary: { ...fit, doubts: doubts.map(({ code }) => code), ...notes },
    table,
    chosen: { spec, solution, order, components: fit.model.components },
  };
}

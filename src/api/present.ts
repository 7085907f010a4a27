/** From a finished search to the result for one of its candidates. */
import type { Placement } from '../backends/placement.js';
import type { Prepared } from '../data/prepare.js';
import { REACH, workingRows } from '../data/working.js';
import { CwtfaError } from '../errors.js';
import { isDfAtBound } from '../estimate/df-bound.js';
import type { ModelCode } from '../model/codes.js';
import { FORMAT, versionOf } from '../model/format.js';
import type { SavedModel } from '../model/format.js';
import { VARIANCE_FLOOR } from '../model/frame.js';
import { orient } from '../model/orient.js';
import { createParameters } from '../model/parameters.js';
import type { Model } from '../model/parameters.js';
import { toComponent } from '../model/saved.js';
import { toFullSlopes } from '../model/slopes.js';
import { range } from '../numerics/dense.js';
import { criteriaOf } from '../search/criteria.js';
import type { Ending } from '../search/search.js';
import type { Chosen } from './bootstrap.js';
import { Certainty } from './certainty.js';
import { doubtsAbout } from './doubts.js';
import type { Evidence } from './doubts.js';
import { searchSummary, warningsAboutEnding } from './ending.js';
import type { FitSettings } from './options.js';
import type { Plan } from './plan.js';
import { RSquared } from './r-squared.js';
import { findRival, scored } from './rivals.js';
import type { RowSink } from './row-sinks.js';
import { tabulateRows } from './rows.js';
import {
  summaryOf,
  inUserUnits,
  select,
  warningsAbout,
  warningsAboutSearch,
  withBetterSlopes,
} from './selection.js';
import type { FitSummary } from './types.js';

/** A finished search. */
export interface Searched extends Pick<Evidence, 'repeats' | 'oneGroup'> {
  readonly prepared: Prepared;
  readonly settings: FitSettings;
  readonly plan: Plan;
  readonly ending: Ending | 'stopped';
}

/** More outliers than this many times their expected share are no accident. */
const EXCESS_OUTLIERS = 5;

function warningsAboutTails(model: Model, flagged: number, { prepared, settings }: Searched): string[] {
  const share = flagged / prepared.size;
  if (
    share <= EXCESS_OUTLIERS * settings.outlierLevel ||
    !isDfAtBound(model.spec, model.parameters, prepared.size)
  )
    return [];
  return [
    `With so few rows for the columns, ν is held at its lower bound, so the tails may be heavier than it says and too many rows (${Math.round(100 * share)}%) count as outliers. Cluster on fewer columns, or set df to a number such as 5.`,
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
  const { variables, frame, omitted, classes } = prepared;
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

export async function present<Rows>(
  searched: Searched,
  placement: Placement,
  sink: RowSink<Rows>,
  choice?: number,
): Promise<{ summary: FitSummary; table: Rows; chosen: Chosen }> {
  const { prepared, settings, plan, ending } = searched;
  const listings = plan.candidates.listings.map((one) =>
    withBetterSlopes(one, settings.criterion, prepared.size),
  );
  const stopped = ending === 'stopped';
  const candidates = listings.map((listing) => summaryOf(listing, prepared, stopped));
  const best = select(listings, candidates, settings.criterion);
  const search = searchSummary(plan, ending, candidates[best], settings.budget);
  const index = choice ?? best;
  const [listing, { parameters, slopes, sharedSlopes }] = [listings[index], candidates[index]];
  const { spec, solution } = listing.candidate;
  if (!solution)
    throw new CwtfaError(
      'no-sound-fit',
      `That candidate has no sound fit: ${candidates[index].reason ?? ''}.`,
    );
  const ranked = scored(
    listings.map(({ candidate }) => candidate),
    settings.criterion,
    prepared.size,
  );
  const rival = index === best && !stopped ? await findRival(ranked, prepared, placement) : undefined;
  await placement.reserve([spec]);
  const model = orient(toFullSlopes({ spec, parameters: createParameters(spec, solution.values) }));
  const order = range(spec.groups).sort(
    (a, b) => model.parameters.proportion[b] - model.parameters.proportion[a],
  );
  const certainty = new Certainty(prepared.data.rows, spec.groups, prepared.data.weights);
  const explained = spec.slopes === 'none' ? undefined : new RSquared(prepared.data.weights);
  const table = await tabulateRows(
    placement.engine,
    {
      model,
      frame: prepared.frame,
      rows: workingRows(prepared, REACH.float64),
      useResponse: true,
      outlierLevel: settings.outlierLevel,
      order,
      explained,
    },
    certainty.watch(sink),
  );
  const logLik = inUserUnits(solution.logLik, prepared);
  const fit = {
    model: saveModel(model, listing.code, order, prepared, stopped),
    logLik,
    parameters,
    ...criteriaOf(spec, { ...solution, logLik }, prepared.size),
    criterion: settings.criterion,
    slopes,
    sharedSlopes,
    converged: solution.converged,
    ...certainty.summary,
    rSquared: explained ? order.map((g) => explained.of(g)) : null,
    passes: solution.passes,
    trace: solution.trace.map((value) => inUserUnits(value, prepared)),
    backend: placement.backend,
    device: placement.device,
    threads: placement.threads,
    partial: stopped,
    search,
    candidates,
  };
  const { precision } = placement.engine;
  const { doubts, notes } = doubtsAbout(fit, { ...searched, precision, rival, clusters: certainty.clusters });
  const warnings = [
    ...prepared.warnings,
    ...placement.warnings,
    ...warningsAboutSearch(candidates, candidates[index], plan.named.groups ?? [], stopped),
    ...warningsAboutEnding(search, candidates[best], settings.criterion),
    ...notes,
    ...warningsAboutTails(model, certainty.flagged, searched),
    ...warningsAbout(listing, solution, prepared, VARIANCE_FLOOR[precision]),
  ];
  return {
    summary: { ...fit, doubts, warnings },
    table,
    chosen: { spec, solution, order, components: fit.model.components },
  };
}

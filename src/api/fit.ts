import { platform } from '#platform';
import { place } from '../backends/choose.js';
import type { Placement } from '../backends/choose.js';
import type { Dataset } from '../data/dataset.js';
import { toDataset } from '../data/input.js';
import type { Data } from '../data/input.js';
import { prepare } from '../data/prepare.js';
import type { Prepared } from '../data/prepare.js';
import { REACH, workingRows } from '../data/working.js';
import { CwtfaError } from '../errors.js';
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
import type { Listing } from '../search/candidates.js';
import { strategyFor } from '../search/search.js';
import type { Ending } from '../search/search.js';
import { warmWorkers } from '../threads/pool.js';
import { searchSummary, warningsAboutEnding } from './ending.js';
import { Monitor } from './monitor.js';
import { fitSettings, rolesIn, withRoles } from './options.js';
import type { FitSettings } from './options.js';
import { planFit } from './plan.js';
import type { Plan } from './plan.js';
import { plainRows } from './row-sinks.js';
import type { RowSink, RowTable } from './row-sinks.js';
import { tabulateRows } from './rows.js';
import { summaryOf, inUserUnits, select, warningsAbout, warningsAboutSearch } from './selection.js';
import type { FitOptions, FitResult, FitSummary } from './types.js';
import { Samples, threadsFor } from './samples.js';

/** Preparing this many values takes about as long as starting a worker. */
const WARM_WORKERS_CELLS = 1e6;

export interface Fit<Rows = RowTable> {
  readonly summary: FitSummary;
  readonly table: Rows;
  /** The same for another sound candidate, by its index. */
  readonly view: (candidate: number) => Promise<Fit<Rows>>;
}

/** A finished search. */
interface Searched {
  readonly prepared: Prepared;
  readonly settings: FitSettings;
  readonly plan: Plan;
  readonly ending: Ending | 'stopped';
}

function save(model: Model, { code }: Listing, order: number[], { prepared, ending }: Searched): SavedModel {
  const { variables, frame, omitted, classes } = prepared;
  return {
    format: FORMAT,
    version: versionOf(variables),
    model: code,
    tails: model.spec.tails,
    ...variables,
    ...(ending === 'stopped' && { partial: true as const }),
    ...(omitted.length > 0 && { omitted }),
    components: order.map((g) => ({
      ...(g < classes.length && { label: classes[g] }),
      ...toComponent(model, g, frame),
    })),
  };
}

async function present<Rows>(
  searched: Searched,
  placement: Placement,
  sink: RowSink<Rows>,
  choice?: number,
): Promise<Fit<Rows>> {
  const { prepared, settings, plan, ending } = searched;
  const { listings } = plan.candidates;
  const stopped = ending === 'stopped';
  const candidates = listings.map((listing) => summaryOf(listing, prepared, stopped));
  const best = select(listings, candidates, settings.criterion);
  const search = searchSummary(plan, ending, candidates[best], settings.budget);
  const index = choice ?? best;
  const [listing, { parameters, slopes }] = [listings[index], candidates[index]];
  const { spec, solution } = listing.candidate;
  if (!solution)
    throw new CwtfaError(
      'no-sound-fit',
      `That candidate has no sound fit: ${candidates[index].reason ?? ''}.`,
    );
  await placement.reserve([spec]);
  const model = orient(toFullSlopes({ spec, parameters: createParameters(spec, solution.values) }));
  const order = range(spec.groups).sort(
    (a, b) => model.parameters.proportion[b] - model.parameters.proportion[a],
  );
  const table = await tabulateRows(
    placement.engine,
    {
      model,
      frame: prepared.frame,
      rows: workingRows(prepared, REACH.float64),
      useResponse: true,
      outlierLevel: settings.outlierLevel,
      order,
    },
    sink,
  );
  const logLik = inUserUnits(solution.logLik, prepared);
  const summary: FitSummary = {
    model: save(model, listing, order, searched),
    logLik,
    parameters,
    ...criteriaOf(logLik, solution.entropy, parameters, prepared.size),
    criterion: settings.criterion,
    slopes,
    converged: solution.converged,
    passes: solution.passes,
    trace: solution.trace.map((value) => inUserUnits(value, prepared)),
    backend: placement.backend,
    device: placement.device,
    threads: placement.threads,
    partial: stopped,
    search,
    candidates,
    warnings: [
      ...prepared.warnings,
      ...placement.warnings,
      ...warningsAboutSearch(
        candidates,
        candidates[index],
        plan.named.groups ?? [],
        stopped,
        placement.engine.precision,
      ),
      ...warningsAboutEnding(search, candidates[best], settings.criterion),
      ...warningsAbout(listing, solution, prepared, VARIANCE_FLOOR[placement.engine.precision]),
    ],
  };
  return {
    summary,
    table,
    view: (other) =>
      onEngine(searched, new Monitor(undefined), (again) => present(searched, again, sink, other)),
  };
}

async function onEngine<Result>(
  { prepared, settings, plan }: Omit<Searched, 'ending'>,
  monitor: Monitor,
  work: (placement: Placement) => Promise<Result>,
): Promise<Result> {
  try {
    const threads = threadsFor(settings, plan, prepared.data.rows);
    monitor.placement = await place(prepared, {
      ...settings,
      threads,
      capacity: plan.capacity,
      pause: monitor.pause,
    });
    return await work(monitor.placement);
  } finally {
    monitor.placement?.engine.dispose();
  }
}

async function search(
  { prepared, settings, plan }: Omit<Searched, 'ending'>,
  placement: Placement,
  monitor: Monitor,
): Promise<Searched['ending']> {
  const samples = new Samples(prepared, settings, plan, placement, monitor);
  const strategy = strategyFor(samples.search, plan.named);
  try {
    return await strategy.run();
  } catch (error) {
    if (!(error instanceof CwtfaError && error.code === 'aborted' && settings.onAbort === 'partial'))
      throw error;
    monitor.ignoreSignal();
    await strategy.salvage();
    if (!plan.candidates.all.some(({ solution }) => solution)) throw error;
    return 'stopped';
  } finally {
    samples.close();
  }
}

/** `fit` for rows however they are stored, with the per-row results in either form. */
export async function fitDataset<Rows>(
  data: Dataset,
  settings: FitSettings,
  sink: RowSink<Rows>,
): Promise<Fit<Rows>> {
  const monitor = new Monitor(settings.signal, settings.onProgress);
  monitor.checkSignal();
  if (data.rows * data.names.length > WARM_WORKERS_CELLS)
    warmWorkers(Math.min(settings.threads, platform.cores()) - 1);
  const prepared = prepare(data, withRoles(settings, data.roles));
  const job = { prepared, settings, plan: planFit(settings, prepared) };
  return onEngine(job, monitor, async (placement) => {
    const ending = await search(job, placement, monitor);
    if (settings.onAbort === 'partial') monitor.ignoreSignal();
    const fitted = await present({ ...job, ending }, placement, sink);
    monitor.end();
    return fitted;
  });
}

/** Searches the models and sizes, and returns the best sound fit. */
export async function fit(data: Data, options: FitOptions = {}): Promise<FitResult> {
  const settings = fitSettings(options);
  const roles = rolesIn(data);
  const { missing } = withRoles(settings, roles);
  const { summary, table } = await fitDataset(
    { ...(await toDataset(data, missing !== undefined)), roles },
    settings,
    plainRows,
  );
  const { clusters, responsibilities, tailWeights, scores, outliers, fitted } = table;
  return { ...summary, clusters, responsibilities, tailWeights, scores, outliers, fitted };
}

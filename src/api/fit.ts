import { platform } from '#platform';
import { place } from '../backends/choose.js';
import type { Placement } from '../backends/placement.js';
import type { Dataset } from '../data/dataset.js';
import { checkData, toDataset } from '../data/input.js';
import type { Data } from '../data/input.js';
import { prepare } from '../data/prepare.js';
import { findRepeats } from '../data/repeats.js';
import { CwtfaError } from '../errors.js';
import { groupsOverlap } from '../estimate/outcome.js';
import type { ModelCode } from '../model/codes.js';
import { strategyFor } from '../search/search.js';
import { warmWorkers } from '../threads/pool.js';
import { bootstrap } from '../inference/bootstrap.js';
import type { Chosen, Uncertainty } from '../inference/bootstrap.js';
import { notesOnDroppedRows, notesOnKeys, notesOnResponse } from './data-notes.js';
import { Monitor } from '../execute/monitor.js';
import { fitSettings, rolesIn, withRoles } from '../options/settings.js';
import type { FitSettings } from '../options/settings.js';
import { planFit } from '../search/plan.js';
import { present } from '../results/present.js';
import type { Searched } from '../results/present.js';
import { withQueue } from '../execute/queued.js';
import { rejectEmptyGroups, scored } from '../results/rivals.js';
import { fittedRows } from '../results/rows/row-sinks.js';
import type { RowSink, RowTable } from '../results/rows/row-sinks.js';
import type { FitOptions, FitResult, FitSummary } from '../results/types.js';
import { Samples, threadsFor } from '../execute/samples.js';

/** Preparing this many values takes about as long as starting a worker. */
const WARM_WORKERS_CELLS = 1e6;

/** For the progress report, where a bootstrap follows. */
const SEARCH_SHARE = 0.3;

export interface Fit<Rows = RowTable> {
  readonly summary: FitSummary;
  readonly table: Rows;
  readonly settings: FitSettings;
  /** The same for another sound candidate, by its index. */
  readonly view: (candidate: number) => Promise<Fit<Rows>>;
}

type Task = Pick<Searched, 'prepared' | 'settings' | 'plan'>;

async function onEngine<Result>(
  { prepared, settings, plan }: Task,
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
  { prepared, settings, plan }: Task,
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

const rankedIn = ({ prepared, settings, plan }: Task): ReturnType<typeof scored> =>
  scored(plan.candidates.all, settings.criterion, prepared.size);

/** Where the caller named groups that turn out to overlap: the criterion of one group, with as many factors or one more. */
async function scoreOfOneGroup(task: Task, placement: Placement): Promise<number | undefined> {
  const { prepared, plan } = task;
  const best = rankedIn(task).at(0);
  const ruledOut = plan.named.groups?.includes(1) === false && !plan.init && prepared.classes.length === 0;
  if (!best || !ruledOut) return undefined;
  if (!groupsOverlap(best.solution, prepared.size)) return undefined;
  const { factors, isotropic } = best.spec;
  const models: ModelCode[] = [isotropic ? 'UUUC' : 'UUUU'];
  const settings = { ...task.settings, groups: [1], factors: [factors, factors + 1], models };
  const single = { prepared, settings, plan: planFit(settings, prepared) };
  const monitor = new Monitor(undefined);
  monitor.placement = placement;
  await search(single, placement, monitor);
  const score = rankedIn(single).at(0)?.score;
  // The search scores in its working units, and the note compares in the user's.
  return score === undefined ? undefined : score + 2 * prepared.logJacobian;
}

async function bootstrapOf(
  searched: Searched,
  chosen: Chosen,
  placement: Placement,
  monitor: Monitor,
): Promise<Uncertainty> {
  const { prepared, settings, plan, ending } = searched;
  if (settings.bootstrap === undefined)
    return {
      partial: false,
      warnings: settings.level === undefined ? [] : ['level has no effect without bootstrap.'],
    };
  if (ending === 'stopped')
    return { partial: true, warnings: ['The search was stopped, so there was no bootstrap.'] };
  const samples = new Samples(prepared, settings, plan, placement, monitor);
  const known = placement.warnings.length;
  const uncertainty = await bootstrap(chosen, searched, samples.replicates, monitor).finally(() =>
    samples.close(),
  );
  return { ...uncertainty, warnings: [...placement.warnings.slice(known), ...uncertainty.warnings] };
}

/** The best fit, from which the other candidates can be viewed. The bootstrap is of the best alone. */
async function bestOf<Rows>(
  searched: Searched,
  placement: Placement,
  sink: RowSink<Rows>,
  monitor: Monitor,
): Promise<Fit<Rows>> {
  const best = await present(searched, placement, sink);
  const uncertainty = await bootstrapOf(searched, best.chosen, placement, monitor);
  const fitOf = ({ summary, table, chosen }: typeof best): Fit<Rows> => ({
    summary:
      chosen.solution === best.chosen.solution
        ? {
            ...summary,
            ...uncertainty,
            partial: summary.partial || uncertainty.partial,
            warnings: [...summary.warnings, ...uncertainty.warnings],
          }
        : summary,
    table,
    settings: searched.settings,
    view: (other) =>
      onEngine(searched, new Monitor(undefined), async (again) =>
        fitOf(await present(searched, again, sink, other)),
      ),
  });
  return fitOf(best);
}

/** `fit` for rows however they are stored, with the per-row results in either form. `outer` is that of a longer task, if this is a part of one. */
export async function fitDataset<Rows>(
  data: Dataset,
  settings: FitSettings,
  sink: RowSink<Rows>,
  outer?: Monitor,
): Promise<Fit<Rows>> {
  const monitor = outer ?? new Monitor(settings.signal, settings.onProgress);
  if (settings.bootstrap !== undefined) monitor.upTo(SEARCH_SHARE);
  monitor.checkSignal();
  if (data.rows * data.names.length > WARM_WORKERS_CELLS)
    warmWorkers(Math.min(settings.threads, platform.cores()) - 1);
  const prepared = prepare(data, withRoles(settings, data.roles));
  const task = { prepared, settings, plan: planFit(settings, prepared) };
  const work = async (placement: Placement): Promise<Fit<Rows>> => {
    const ending = await search(task, placement, monitor);
    if (settings.onAbort === 'partial') monitor.ignoreSignal();
    await rejectEmptyGroups(rankedIn(task), prepared, placement);
    const oneGroup = ending === 'stopped' ? undefined : await scoreOfOneGroup(task, placement);
    const fitted = await bestOf(
      { ...task, ending, oneGroup, repeats: findRepeats(prepared.data) },
      placement,
      sink,
      monitor,
    );
    if (!outer) monitor.end();
    return fitted;
  };
  return onEngine(task, monitor, (placement) =>
    withQueue({ view: prepared, settings, placement, monitor, more: outer !== undefined }, () =>
      work(placement),
    ),
  );
}

/** The caller's data, with the roles that they carry. */
export async function datasetFor(data: Data, settings: FitSettings): Promise<Dataset> {
  const roles = rolesIn(data);
  const dataset = await toDataset(data, withRoles(settings, roles).missing !== undefined);
  return { ...dataset, roles, notes: [...notesOnKeys(data), ...notesOnResponse(data)] };
}

/** Searches the models and sizes, and returns the best sound fit. */
export async function fit(data: Data, options: FitOptions = {}): Promise<FitResult> {
  checkData(data);
  const settings = fitSettings(options);
  const { summary, table } = await fitDataset(await datasetFor(data, settings), settings, fittedRows);
  return { ...summary, ...table, warnings: [...notesOnDroppedRows(data), ...summary.warnings] };
}

import { platform } from '#platform';
import type { Dataset } from '../data/dataset.js';
import { checkData, toDataset } from '../data/input.js';
import type { Data } from '../data/input.js';
import { prepare } from '../data/prepare.js';
import type { Prepared } from '../data/prepare.js';
import { findRepeats } from '../data/screening/repeats.js';
import { CwtfaError } from '../errors.js';
import { groupsOverlap } from '../estimate/outcome.js';
import { Monitor } from '../run/monitor.js';
import { Samples } from '../run/samples.js';
import type { Machine } from '../run/samples.js';
import { bootstrap } from '../results/bootstrap.js';
import type { Uncertainty } from '../results/bootstrap.js';
import type { ModelCode } from '../model/codes.js';
import { fitSettings, readingOf, rolesIn, withRoles } from '../options/settings.js';
import type { FitSettings } from '../options/settings.js';
import { present } from '../results/present.js';
import type { Chosen, Searched } from '../results/present.js';
import { rejectEmptyGroups } from '../results/rivals.js';
import { compactRows, fittedRows } from '../results/rows/row-sinks.js';
import type { RowSink, RowTable } from '../results/rows/row-sinks.js';
import type { FitOptions } from '../options/types.js';
import type { FitResult, FitSummary } from '../results/types.js';
import { checkFeasible } from '../results/verdicts.js';
import { Budget } from '../search/budget.js';
import { salvage } from '../search/final-runs.js';
import { Ledger } from '../search/ledger.js';
import { planFit } from '../search/plan.js';
import { runSearch } from '../search/search.js';
import { warmWorkers } from '../run/threads/pool.js';
import { notesOnDroppedRows, notesOnKeys, notesOnLabels, notesOnResponse } from './data-notes.js';
import { onMachine } from '../run/machine.js';
import { note, noted } from '../notes.js';
import { Routes } from '../populations/routes.js';
import { populationsOfRows, populationsOfTable } from '../results/populations.js';
import type { Points } from '../../kernels/products.js';
import { partitionsOnScores } from '../populations/on-scores.js';
import type { Grouping } from '../populations/on-scores.js';
import type { Sizes } from '../search/candidates.js';
import { preprocess } from './preprocess.js';
import type { Pilot } from './preprocess.js';
import { modelOf } from '../model/parameters.js';
import type { Note } from '../notes.js';

/** Preparing this many values takes about as long as starting a worker. */
const WARM_WORKERS_CELLS = 1e6;

/** For the progress report, where a bootstrap follows. */
const SEARCH_SHARE = 0.3;

/** A pass over 30 scores costs about this share of one over a wide table. */
const SCORES_SHARE = 0.1;

/** For each row. A fit that only gives a start may stop when a few rows in a hundred have yet to change their groups. */
const SCORES_TOLERANCE = 0.05;

/** A pilot's groups need only be about right, so it has this share of the budget. */
const PILOT_SHARE = 0.25;

export interface Analysis<Rows = RowTable> {
  readonly summary: FitSummary;
  readonly table: Rows;
  readonly settings: FitSettings;
  /** The same for another sound candidate, by its index. */
  readonly view: (candidate: number) => Promise<Analysis<Rows>>;
}

type Task = Pick<Searched, 'prepared' | 'settings' | 'plan'>;

export function taskFor(settings: FitSettings, prepared: Prepared): Task {
  const plan = planFit(settings, prepared);
  checkFeasible(plan.candidates);
  return { prepared, settings, plan };
}

async function search(
  task: Task,
  machine: Machine,
  routes?: Routes,
): Promise<Pick<Searched, 'ending' | 'ledger'>> {
  const { prepared, settings, plan } = task;
  const { monitor } = machine;
  const samples = new Samples(prepared, plan, machine);
  const budget = new Budget(prepared.data.rows, prepared.columns.length, settings.budget);
  const context = { ...plan, prepared, settings, samples, monitor, budget };
  const ledger = new Ledger(task);
  const isOverruled = routes?.mayUseGraph(plan) ? routes.reviewer(context, ledger, machine) : undefined;
  const partitionOnScores = partitionsOnScores(prepared, settings.seed, machine, (scores, sizes) =>
    searchOn(scores, settings, sizes),
  );
  try {
    return { ledger, ending: await runSearch({ ...context, isOverruled, partitionOnScores }, ledger) };
  } catch (error) {
    if (!(error instanceof CwtfaError && error.code === 'aborted' && settings.onAbort === 'partial'))
      throw error;
    monitor.ignoreSignal();
    await salvage(context, ledger);
    if (ledger.finished().length === 0) throw error;
    return { ledger, ending: 'stopped' };
  } finally {
    samples.close();
  }
}

/** Where the caller named groups that turn out to overlap: the criterion of one group, with as many factors or one more. */
async function criterionOfOneGroup(
  { prepared, settings, plan }: Task,
  ledger: Ledger,
  machine: Machine,
): Promise<number | undefined> {
  const best = ledger.finished().at(0);
  const ruledOut = plan.named.groups?.includes(1) === false && !plan.init && prepared.classes.length === 0;
  if (!best || !ruledOut || !groupsOverlap(best.solution, prepared.size)) return undefined;
  const { factors, isotropic } = best.spec;
  const models: ModelCode[] = [isotropic ? 'UUUC' : 'UUUU'];
  const single = taskFor({ ...settings, groups: [1], factors: [factors, factors + 1], models }, prepared);
  const found = await search(single, { ...machine, monitor: new Monitor(undefined) });
  const criterionValue = found.ledger.finished().at(0)?.criterionValue;
  // The search scores in its working units, and the note compares in the user's.
  return criterionValue === undefined ? undefined : criterionValue + 2 * prepared.logJacobian;
}

/** A search on principal components. They are few and the rows bounded, so it runs here, on part of the budget. */
async function searchOn(
  { rows, width, values }: Points,
  { seed, threads, budget, signal }: FitSettings,
  sizes?: Sizes,
): Promise<Grouping> {
  const options = {
    seed,
    threads,
    signal,
    budget: Math.max(0.01, SCORES_SHARE * budget),
    backend: 'simd',
    rounding: 'none',
    criterion: 'bicc',
    ...(sizes && { ...sizes, models: 'UUUC' as const, tolerance: SCORES_TOLERANCE * rows }),
  } as const;
  const {
    model,
    clusters,
    populationCount: count,
    search: { ending },
  } = await fit({ x: { data: values, shape: [rows, width] } }, options);
  return { clusters, tree: { merges: model.merges ?? [], count }, isSettled: ending !== 'budget' };
}

async function bootstrapOf(searched: Searched, chosen: Chosen, machine: Machine): Promise<Uncertainty> {
  const { prepared, settings, plan, ending } = searched;
  const { placement, monitor } = machine;
  if (settings.bootstrap === undefined)
    return {
      partial: false,
      notes:
        settings.level === undefined ? [] : [note('no-effect', 'level has no effect without bootstrap.')],
    };
  if (ending === 'stopped')
    return { partial: true, notes: [note('partial', 'The search was stopped, so there was no bootstrap.')] };
  const samples = new Samples(prepared, plan, machine);
  const known = placement.notes.length;
  const uncertainty = await bootstrap(chosen, searched, samples.replicates, monitor).finally(() =>
    samples.close(),
  );
  return { ...uncertainty, notes: [...placement.notes.slice(known), ...uncertainty.notes] };
}

/** The best fit, from which the other candidates can be viewed. The bootstrap is of the best alone. */
async function bestOf<Rows>(
  searched: Searched,
  machine: Machine,
  sink: RowSink<Rows>,
): Promise<Analysis<Rows>> {
  const { settings } = searched;
  const best = await present(searched, machine, sink);
  const uncertainty = await bootstrapOf(searched, best.chosen, machine);
  const analysisOf = ({ summary, table, chosen }: typeof best): Analysis<Rows> => ({
    summary:
      chosen.solution === best.chosen.solution
        ? {
            ...summary,
            ...uncertainty,
            partial: summary.partial || uncertainty.partial,
            ...noted(summary.notes, uncertainty.notes),
          }
        : summary,
    table,
    settings,
    view: (other) =>
      onMachine(
        { ...searched, settings: { ...settings, queue: undefined } },
        new Monitor(undefined),
        async (again) => analysisOf(await present(searched, again, sink, other)),
      ),
  });
  return analysisOf(best);
}

/** A device that is wrong about the winner, or too coarse for it, may have been wrong about which fit that is. */
async function confirm(
  ledger: Ledger,
  { placement }: Machine,
  mayRepeat: boolean,
): Promise<Note | undefined> {
  if (!placement.confirm) return undefined;
  const best = ledger.finished().at(0);
  const winner = best && { ...modelOf(best.spec, best.solution), stalled: best.solution.stalled };
  return placement.confirm({ winner, flaws: ledger.flaws() }, mayRepeat);
}

/** `fitDataset`, for data on the model's scale and settings that have their roles. */
async function fitScaled<Rows>(
  data: Dataset,
  settings: FitSettings,
  sink: RowSink<Rows>,
  outer?: Monitor,
): Promise<Analysis<Rows>> {
  const monitor = outer ?? new Monitor(settings.signal, settings.onProgress);
  if (settings.bootstrap !== undefined) monitor.upTo(SEARCH_SHARE);
  monitor.checkSignal();
  if (data.rows * data.names.length > WARM_WORKERS_CELLS)
    warmWorkers(Math.min(settings.threads, platform.cores()) - 1);
  const prepared = prepare(data, settings);
  const task = taskFor(settings, prepared);
  async function work(machine: Machine): Promise<Analysis<Rows> | Note> {
    const routes = new Routes(prepared, settings, (scores) => searchOn(scores, settings));
    const { ending, ledger } = await search(task, machine, routes);
    if (settings.onAbort === 'partial') monitor.ignoreSignal();
    const mismatch = await confirm(ledger, machine, ending !== 'stopped');
    if (mismatch) return mismatch;
    if (ending !== 'overruled') await rejectEmptyGroups(ledger, prepared, machine.placement);
    const oneGroup = ending === 'stopped' ? undefined : await criterionOfOneGroup(task, ledger, machine);
    const analysis = await bestOf(
      { ...task, ending, ledger, routes, oneGroup, repeats: findRepeats(prepared.data) },
      machine,
      sink,
    );
    if (!outer) monitor.end();
    return analysis;
  }
  const result = await onMachine(task, monitor, work, outer !== undefined);
  if ('summary' in result) return result;
  return fitScaled(
    { ...data, notes: [...(data.notes ?? []), result] },
    { ...settings, backend: 'simd' },
    sink,
    outer,
  );
}

/** It runs here, whatever the queue, and is never partial. */
export const pilot: Pilot = async (data, settings) => {
  const quiet = {
    compare: undefined,
    bootstrap: undefined,
    queue: undefined,
    onProgress: undefined,
    onAbort: 'reject',
  } as const;
  const rough = { ...settings, ...quiet, budget: Math.max(0.01, PILOT_SHARE * settings.budget) };
  const { summary, table } = await fitScaled(data, rough, compactRows(settings.memoryLimit !== undefined));
  const populations = populationsOfTable(summary.model, table);
  table.numbers.dispose();
  return { model: summary.model, populations };
};

/** `fit` for rows however they are stored, with the per-row results in either form. `outer` is that of a longer task, if this is a part of one. */
export async function fitDataset<Rows>(
  recorded: Dataset,
  given: FitSettings,
  sink: RowSink<Rows>,
  outer?: Monitor,
): Promise<Analysis<Rows>> {
  const { data, settings, dispose } = await preprocess(recorded, withRoles(given, recorded.roles), pilot);
  return fitScaled(data, settings, sink, outer).finally(dispose);
}

/** The caller's data, with the roles that they carry. */
export async function datasetFor(data: Data, settings: FitSettings): Promise<Dataset> {
  const roles = rolesIn(data);
  const dataset = await toDataset(data, withRoles(settings, roles).missing !== undefined);
  return {
    ...dataset,
    roles,
    reading: readingOf(data.reading),
    notes: [...notesOnKeys(data), ...notesOnResponse(data), ...notesOnLabels(data)],
  };
}

/** Searches the models and sizes, and returns the best sound fit. */
export async function fit(data: Data, options: FitOptions = {}): Promise<FitResult> {
  checkData(data);
  const settings = fitSettings(options);
  const { summary, table } = await fitDataset(await datasetFor(data, settings), settings, fittedRows);
  const populations = populationsOfRows(summary.model, table.responsibilities);
  return { ...summary, ...table, populations, ...noted(notesOnDroppedRows(data), summary.notes) };
}

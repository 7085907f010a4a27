/** The one way from data on the model's scale to a result. Nothing that it calls comes back into it. */
import { platform } from '#platform';
import type { Dataset } from '../data/dataset.js';
import { prepare } from '../data/prepare.js';
import { findRepeats } from '../data/screening/repeats.js';
import { groupsOverlap } from '../estimate/outcome.js';
import type { ModelCode } from '../model/codes.js';
import { modelOf } from '../model/parameters.js';
import { note, noted } from '../notes.js';
import type { Note } from '../notes.js';
import type { FitSettings } from '../options/settings.js';
import { findAnswer } from '../populations/answer.js';
import { validate, withShrinking } from '../prediction/validate.js';
import { bootstrap } from '../results/bootstrap.js';
import type { ShrinkRefit, Uncertainty } from '../results/bootstrap.js';
import { fitOf, present } from '../results/present.js';
import type { Chosen, Searched } from '../results/present.js';
import { rejectEmptyGroups } from '../results/rivals.js';
import type { RowSink, RowTable } from '../results/rows/row-sinks.js';
import type { FitSummary } from '../results/types.js';
import { Monitor } from '../run/monitor.js';
import { withPlacedData } from '../run/placed-data.js';
import type { PlacedData } from '../run/placed-data.js';
import { warmWorkers } from '../run/threads/pool.js';
import type { Ledger } from '../search/ledger.js';
import { taskFor } from '../search/plan.js';
import type { Task } from '../search/plan.js';

/** Preparing this many values takes about as long as starting a worker. */
const WARM_WORKERS_CELLS = 1e6;

/** For the progress report, where a bootstrap follows. */
const SEARCH_SHARE = 0.3;

export interface Analysis<Rows = RowTable> {
  readonly summary: FitSummary;
  readonly table: Rows;
  /** Each row's. */
  readonly populations: Uint16Array;
  readonly settings: FitSettings;
  /** Set for a refined model: the populations that are the parts of the one refined, and the fit that found them. */
  readonly refinement?: { readonly parts: number[]; readonly summary: FitSummary } | undefined;
  /** The same for another sound candidate, by its index. */
  readonly view: (candidate: number) => Promise<Analysis<Rows>>;
}

/** Where the caller named groups that turn out to overlap: the criterion of one group, with as many factors or one more. */
async function criterionOfOneGroup(
  { prepared, settings, plan }: Task,
  ledger: Ledger,
  placed: PlacedData,
): Promise<number | undefined> {
  const best = ledger.finished().at(0);
  const ruledOut = plan.named.groups?.includes(1) === false && !plan.init && prepared.classes.length === 0;
  if (!best || !ruledOut || !groupsOverlap(best.solution, prepared.size)) return undefined;
  const { factors, isotropic } = best.spec;
  const models: ModelCode[] = [isotropic ? 'UUUC' : 'UUUU'];
  const single = taskFor({ ...settings, groups: [1], factors: [factors, factors + 1], models }, prepared);
  const found = await findAnswer(single, placed);
  const criterionValue = found.ledger.finished().at(0)?.criterionValue;
  // The search scores in its working units, and the note compares in the user's.
  return criterionValue === undefined ? undefined : criterionValue + 2 * prepared.logJacobian;
}

/** The result for a candidate, by its index, or for the best. */
async function finish<Rows>(
  searched: Searched,
  placed: PlacedData,
  sink: RowSink<Rows>,
  choice?: number,
): ReturnType<typeof present<Rows>> {
  const [model, { ending }] = [fitOf(searched, choice), searched];
  const circumstances = {
    isBrief: ending === 'overruled',
    isStopped: ending === 'stopped',
    pause: placed.monitor.pause,
  };
  return present(
    searched,
    placed,
    sink,
    model ? await validate(searched, model, circumstances) : { notes: [] },
    choice,
  );
}

async function bootstrapOf(
  searched: Searched,
  { chosen, summary }: { chosen: Chosen; summary: FitSummary },
  placed: PlacedData,
): Promise<Uncertainty> {
  const { settings, ending } = searched;
  const { placement, monitor } = placed;
  if (settings.bootstrap === undefined)
    return {
      partial: false,
      notes:
        settings.level === undefined ? [] : [note('no-effect', 'level has no effect without bootstrap.')],
    };
  if (ending === 'stopped')
    return { partial: true, notes: [note('partial', 'The search was stopped, so there was no bootstrap.')] };
  const known = placement.notes.length;
  const run = (shrinkRefit?: ShrinkRefit): Promise<Uncertainty> =>
    bootstrap(chosen, searched, placed.replicates, monitor, shrinkRefit);
  const uncertainty = await (summary.slopes === 'shrunk'
    ? withShrinking(searched, chosen.spec, monitor.pause, run)
    : run());
  return { ...uncertainty, notes: [...placement.notes.slice(known), ...uncertainty.notes] };
}

/** The best fit, from which the other candidates can be viewed. The bootstrap is of the best alone. */
async function bestOf<Rows>(
  searched: Searched,
  placed: PlacedData,
  sink: RowSink<Rows>,
): Promise<Analysis<Rows>> {
  const { settings } = searched;
  const best = await finish(searched, placed, sink);
  const uncertainty = await bootstrapOf(searched, best, placed);
  const analysisOf = ({ summary, table, populations, chosen }: typeof best): Analysis<Rows> => ({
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
    populations,
    settings,
    view: (other) =>
      withPlacedData(
        { ...searched, settings: { ...settings, queue: undefined } },
        new Monitor(undefined),
        async (again) => analysisOf(await finish(searched, again, sink, other)),
      ),
  });
  return analysisOf(best);
}

/** A device that is wrong about the winner, or too coarse for it, may have been wrong about which fit that is. */
async function confirm(
  ledger: Ledger,
  { placement }: PlacedData,
  mayRepeat: boolean,
): Promise<Note | undefined> {
  if (!placement.confirm) return undefined;
  const best = ledger.finished().at(0);
  const winner = best && { ...modelOf(best.spec, best.solution), stalled: best.solution.stalled };
  return placement.confirm({ winner, flaws: ledger.flaws() }, mayRepeat);
}

/** A note in the place of the result says why simd must do the work again. */
async function analyse<Rows>(
  task: Task,
  placed: PlacedData,
  sink: RowSink<Rows>,
  isWholeTask: boolean,
): Promise<Analysis<Rows> | Note> {
  const { prepared, settings } = task;
  const answer = await findAnswer(task, placed);
  const { ending, ledger } = answer;
  if (settings.onAbort === 'partial') placed.monitor.ignoreSignal();
  const mismatch = await confirm(ledger, placed, ending !== 'stopped');
  if (mismatch) return mismatch;
  if (ending !== 'overruled') await rejectEmptyGroups(ledger, placed);
  const oneGroup = ending === 'stopped' ? undefined : await criterionOfOneGroup(task, ledger, placed);
  const analysis = await bestOf(
    { ...task, ...answer, oneGroup, repeats: findRepeats(prepared.data) },
    placed,
    sink,
  );
  if (isWholeTask) placed.monitor.end();
  return analysis;
}

/** `settings` have the data's roles in them. `outer` is the monitor of a longer task, if this is a part of one. */
export async function fitScaled<Rows>(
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
  for (let { backend } = settings; ; backend = 'simd') {
    const task = taskFor({ ...settings, backend }, prepared);
    const result = await withPlacedData(
      task,
      monitor,
      (placed) => analyse(task, placed, sink, !outer),
      outer !== undefined,
    );
    if ('summary' in result) return result;
    prepared.notes.push(result);
  }
}

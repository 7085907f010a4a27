/** Repeats a whole fit with other seeds, to see how well its populations hold together. */
import type { Dataset } from '../data/dataset.js';
import { CwtfaError, counted } from '../errors.js';
import { note, noted } from '../notes.js';
import type { FitSettings } from '../options/settings.js';
import type { Progress } from '../options/types.js';
import { agreementOf, notesOnAgreement } from '../results/agreement.js';
import { noRows } from '../results/rows/row-sinks.js';
import type { RowSink } from '../results/rows/row-sinks.js';
import type { Analysis } from './fit-scaled.js';

export type FitOnce = <Rows>(settings: FitSettings, sink: RowSink<Rows>) => Promise<Analysis<Rows>>;

/** The progress of one of the fits, as a part of them all. */
const progressOf = ({ onProgress, seeds }: FitSettings, done: number): FitSettings['onProgress'] =>
  onProgress &&
  ((progress: Progress) =>
    onProgress({
      ...progress,
      fraction: (done + progress.fraction) / seeds,
      ...(done < seeds - 1 && { secondsLeft: null, atMost: false }),
    }));

/** The fit with the named seed. With `seeds` it also has the agreement with those that follow that seed. */
export async function fitWithSeeds<Rows>(
  fitOnce: FitOnce,
  data: Dataset,
  settings: FitSettings,
  sink: RowSink<Rows>,
): Promise<Analysis<Rows>> {
  if (settings.seeds === 1) return fitOnce(settings, sink);
  const first = await fitOnce({ ...settings, onProgress: progressOf(settings, 0) }, sink);
  const partitions = [first.populations];
  try {
    for (let done = 1; done < settings.seeds && !first.summary.partial; done++) {
      const other = {
        ...settings,
        bootstrap: undefined,
        knownClass: undefined,
        onAbort: 'reject' as const,
        seed: settings.seed + done,
      };
      partitions.push(
        (await fitOnce({ ...other, onProgress: progressOf(settings, done) }, noRows)).populations,
      );
    }
  } catch (error) {
    const isStopped =
      error instanceof CwtfaError && error.code === 'aborted' && settings.onAbort === 'partial';
    if (!isStopped && !(error instanceof CwtfaError && error.code === 'no-sound-fit')) throw error;
  }
  const { summary } = first;
  const agreement =
    partitions.length > 1 ? agreementOf(partitions, summary.populationCount, data) : undefined;
  const shortfall = note(
    'few-replicates',
    `Only ${counted(partitions.length, 'seed')} of ${settings.seeds} gave a finished fit, so the agreement ${agreement ? 'rests on those' : 'is not known'}.`,
  );
  const notes = noted(
    summary.notes,
    partitions.length < settings.seeds ? [shortfall] : [],
    agreement ? notesOnAgreement(agreement) : [],
  );
  const best: Analysis<Rows> = {
    ...first,
    summary: { ...summary, ...(agreement && { agreement }), ...notes },
    async view(candidate) {
      const other = await first.view(candidate);
      return other.summary.logLik === summary.logLik ? best : other;
    },
  };
  return best;
}

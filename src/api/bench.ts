/** Times equal work on one back end: the same start, the same model and the same number of passes. */
import type { Dataset } from '../data/dataset.js';
import { prepare } from '../data/prepare.js';
import { CwtfaError } from '../errors.js';
import { runFixedPasses } from '../estimate/fixed-passes.js';
import { StepsCache } from '../estimate/steps.js';
import { convert } from '../model/convert.js';
import { median } from '../model/numerics/robust.js';
import { fromSaved } from '../model/saved/components.js';
import type { SavedModel } from '../model/saved/format.js';
import { mostFactors } from '../model/spec.js';
import { fitSettings, withRoles } from '../options/settings.js';
import type { FitOptions } from '../options/types.js';
import { noRows } from '../results/rows/row-sinks.js';
import type { FitSummary } from '../results/types.js';
import { inUserUnits } from '../results/verdicts.js';
import { Monitor } from '../run/monitor.js';
import { withPlacedData } from '../run/placed-data.js';
import { taskFor } from '../search/plan.js';
import { fitDataset } from './fit.js';
import { preprocess } from './preprocess.js';

/** Unless they are named, or the columns are too few for them. */
export const FACTORS = 4;

export interface Timing {
  /** The back end that did the work, which is simd if another has failed under it. */
  readonly backend: string;
  readonly device: string;
  /** The median of the repeats. */
  readonly seconds: number;
  /** Opening the device, copying the rows to it, and a first pass and update, in which it compiles its kernels. */
  readonly setupSeconds: number;
  readonly passes: number;
  readonly logLik: number;
}

/** A rough fit in float64, from which every back end then starts. */
export async function findStart(data: Dataset, options: FitOptions): Promise<FitSummary> {
  const columns = Math.min(options.topColumns ?? Infinity, (data.roles?.covariates ?? data.names).length);
  const factors = options.factors ?? Math.min(FACTORS, mostFactors(columns, false));
  const rough = {
    ...options,
    factors,
    backend: 'simd',
    starts: 1,
    maxIterations: 1,
    budget: 0.01,
    folds: 0,
  } as const;
  return (await fitDataset(data, { ...fitSettings(rough), isPilot: true }, noRows)).summary;
}

/** `options` name the back end and the start's kind of slopes. The start brings its sizes and its preprocessing. */
export async function timePasses(
  recorded: Dataset,
  start: SavedModel,
  options: FitOptions,
  { passes, repeats }: Record<'passes' | 'repeats', number>,
): Promise<Timing> {
  const given = withRoles(fitSettings({ ...options, init: start }), recorded.roles);
  const { data, settings, dispose } = await preprocess(recorded, given);
  const task = taskFor(settings, prepare(data, settings));
  const [{ prepared }, [{ spec }]] = [task, task.plan.candidates.all];
  const opened = performance.now();
  return withPlacedData(task, new Monitor(undefined), async ({ placement, whole: { problem }, monitor }) => {
    const { values } = convert(fromSaved(start, prepared.frame, prepared.incomplete), spec, problem.geometry);
    const cache = new StepsCache();
    const run = (count: number): Promise<number> =>
      placement.attempt(() =>
        runFixedPasses(
          cache.get(spec, { problem, engine: placement.engine, pause: monitor.pause }),
          values,
          count,
        ),
      );
    let logLik = await run(2);
    const [setupSeconds, times] = [(performance.now() - opened) / 1000, new Float64Array(repeats)];
    for (let repeat = 0; repeat < repeats; repeat++) {
      const started = performance.now();
      logLik = await run(passes);
      times[repeat] = (performance.now() - started) / 1000;
    }
    if (!Number.isFinite(logLik))
      throw new CwtfaError(
        'no-sound-fit',
        'The fit broke down within those passes. Time fewer groups, factors or passes.',
      );
    const { backend, device } = placement;
    return {
      backend,
      device,
      seconds: median(times),
      setupSeconds,
      passes,
      logLik: inUserUnits(logLik, prepared),
    };
  }).finally(dispose);
}

/** The bootstrap likelihood-ratio test for the number of groups (McLachlan 1987). */
import { SIGNIFICANCE } from '../tuning.js';
import type { Dataset } from '../data/dataset.js';
import { checkData } from '../data/input.js';
import type { Data } from '../data/input.js';
import { prepare } from '../data/prepare.js';
import type { Prepared } from '../data/prepare.js';
import { unlikeCounts } from '../data/weights.js';
import { CwtfaError, counted } from '../errors.js';
import type { ModelCode } from '../model/codes.js';
import { toFullSlopes } from '../model/slopes.js';
import type { Spec } from '../model/spec.js';
import { range } from '../model/numerics/dense.js';
import type { Runner } from '../estimate/jobs/job.js';
import type { Job, JobResult } from '../estimate/jobs/job.js';
import { modelOf } from '../model/parameters.js';
import { datasetFor, fitDataset } from './fit.js';
import { taskFor } from '../search/plan.js';
import { Monitor } from '../run/monitor.js';
import { testSettings, withRoles } from '../options/settings.js';
import type { FitSettings, TestSettings } from '../options/settings.js';
import { saveModel } from '../results/present.js';
import { runReplicates } from '../run/replicates.js';
import type { RowSink } from '../results/rows/row-sinks.js';
import { withPlacedData } from '../run/placed-data.js';
import type { TestOptions } from '../options/types.js';
import type { GroupTest, GroupTests } from '../results/types.js';
import { note, noted } from '../notes.js';
import type { Note } from '../notes.js';
import { preprocess } from './preprocess.js';

const MOST_UNNAMED_TESTS = 9;
/** Every replicate pays for these again, and most maxima are reached by splitting and merging the other model's groups. */
const FRESH_STARTS = 2;
/** A fit with a group too many creeps on for long, and moves the ratio by little. Data and replicates stop alike. */
const LIMITS = { tolerance: 0.05, iterations: 200 };
/** Counts are drawn as so many rows. Beyond this many values, that is far more than the data themselves take. */
const MOST_DRAWN_CELLS = 1e8;
/** If the search must choose the model first, it is taken to be this share of the work. */
const SEARCH_SHARE = 0.2;

type Model = Pick<GroupTests, 'model' | 'factors'> & Pick<FitSettings, 'slopes'>;

const NO_ROWS: RowSink<undefined> = { create: () => undefined, write: () => undefined };

async function chooseModel(
  data: Dataset,
  settings: TestSettings,
  monitor: Monitor,
  notes: Note[],
): Promise<Model> {
  const { models, factors, slopes } = settings;
  const noFactors = data.names.length === 0 || (settings.covariates ?? data.roles?.covariates)?.length === 0;
  if (models?.length === 1 && (factors?.length === 1 || noFactors))
    return { model: models[0], factors: factors?.[0] ?? 0, slopes };
  const { summary } = await fitDataset(
    data,
    { ...settings, onAbort: 'reject' },
    NO_ROWS,
    monitor.upTo(SEARCH_SHARE),
  );
  const chosen = { model: summary.model.model, factors: summary.model.components[0].factorMean.length };
  notes.push(
    note(
      'chosen-model',
      `The tests use ${chosen.model} with ${counted(chosen.factors, 'factor')}, which the search chose on the same data; they do not allow for that choice. Set models and factors to fix the model beforehand.`,
      { models: chosen.model, factors: chosen.factors },
    ),
  );
  return { ...chosen, slopes: summary.sharedSlopes ? 'shared' : (summary.slopes ?? slopes) };
}

function checkWeights({ data: { weights }, size, columns }: Prepared, { weightKind }: FitSettings): void {
  if (!weights || weightKind === 'sampling') return;
  const tooMany = size > weights.length && size * columns.length > MOST_DRAWN_CELLS;
  const suspect = weightKind === undefined && unlikeCounts(weights);
  if (weights.every(Number.isInteger) && !tooMany && !suspect) return;
  const cause = !weights.every(Number.isInteger)
    ? 'these are not whole numbers'
    : `these add up to ${counted(size, 'row')}${tooMany ? ', too many to draw' : ' and may be no counts (if they are, set weightKind to counts)'}`;
  throw new CwtfaError(
    'invalid-option',
    `The test draws a row for each unit of a weight that is a count, and ${cause}. If they are sampling weights, set weightKind to sampling.`,
  );
}

/** Each number of groups against the next that is named, or a single one against one more. */
function pairsOf(groups: number[] | undefined, { classes }: Prepared): [number, number][] {
  const sizes = groups ?? range(MOST_UNNAMED_TESTS + 1).map((more) => Math.max(1, classes.length) + more);
  if (sizes.length === 1) return [[sizes[0], sizes[0] + 1]];
  return sizes.slice(1).map((against, at) => [sizes[at], against]);
}

interface Context {
  readonly prepared: Prepared;
  readonly settings: TestSettings;
  readonly code: ModelCode;
  readonly run: Runner;
  readonly onFinished: () => void;
}

/** Undefined if the data have no sound fit of the smaller model. */
async function testOnce(spec: Spec, larger: Spec, context: Context): Promise<GroupTest | undefined> {
  const { prepared, settings, run, onFinished } = context;
  const job: Job = {
    spec,
    starts: range(settings.starts ?? FRESH_STARTS).map((number) => ({
      kind: 'fresh',
      number,
    })),
    mode: 'compare',
    algorithm: settings.algorithm,
    limits: {
      tolerance: Math.max(settings.tolerance, LIMITS.tolerance),
      maxIterations: settings.maxIterations,
    },
    allowance: LIMITS.iterations,
    replicate: { kind: 'ratio', larger },
    stream: `${settings.seed}/test/${spec.groups}`,
  };
  const onData: JobResult[] = [];
  await run([job], (_, result) => onData.push(result));
  const [{ best, statistic }] = onData;
  if (!best || statistic === undefined) return undefined;
  const model = saveModel(toFullSlopes(modelOf(spec, best)), context.code, range(spec.groups), prepared);
  const source = { model, frame: prepared.frame, counts: settings.weightKind !== 'sampling' };
  const tally = { replicates: 0, failed: 0, larger: 0 };
  await runReplicates(run, {
    count: settings.replicates,
    jobOf: (index) => ({
      ...job,
      replicate: { kind: 'ratio', larger, source },
      stream: `${job.stream}/${index}`,
    }),
    resultSize: 1,
    keep(result) {
      tally[result.statistic === undefined ? 'failed' : 'replicates']++;
      // A tie counts against rejection. Ties are at 0, where the larger model gains nothing.
      tally.larger += Number((result.statistic ?? -1) >= statistic);
    },
    onFinished,
    partial: settings.onAbort === 'partial',
  });
  const { replicates, failed } = tally;
  return {
    groups: spec.groups,
    against: larger.groups,
    statistic,
    p: (1 + tally.larger) / (replicates + 1),
    replicates,
    failed,
  };
}

async function testInTurn(
  pairs: [number, number][],
  specOf: (groups: number) => Spec | undefined,
  context: Context,
  monitor: Monitor,
  notes: Note[],
): Promise<Pick<GroupTests, 'tests' | 'partial'>> {
  const { settings } = context;
  const tests: GroupTest[] = [];
  let partial = false;
  try {
    for (const [groups, against] of pairs) {
      // Both models must have one kind of slopes, and the larger has the fewer rows for them.
      const [smaller, larger] = [specOf(groups), specOf(against)];
      const test =
        smaller && larger && (await testOnce({ ...smaller, slopes: larger.slopes }, larger, context));
      if (!test) {
        notes.push(
          note(
            'no-sound-fit',
            `There is no test of ${groups} against ${against}: the data have no sound fit of that size.`,
          ),
        );
        break;
      }
      tests.push(test);
      partial = test.replicates + test.failed < settings.replicates;
      if (partial || (!settings.groups && test.p > SIGNIFICANCE)) break;
      if (!settings.groups) monitor.countMore(settings.replicates);
    }
  } catch (error) {
    partial = error instanceof CwtfaError && error.code === 'aborted' && settings.onAbort === 'partial';
    if (!partial || tests.length === 0) throw error;
  }
  return { tests, partial };
}

function notesOn(tests: GroupTest[], { replicates }: TestSettings): Note[] {
  return [
    1 / (replicates + 1) > SIGNIFICANCE &&
      note(
        'few-replicates',
        `With ${counted(replicates, 'replicate')}, no p can be as small as ${SIGNIFICANCE}. Use at least 19, and better 99.`,
        { replicates: 99 },
      ),
    ...tests.map(
      ({ groups, against, failed }) =>
        failed > 0 &&
        note(
          'failed-replicates',
          `In the test of ${groups} against ${against}, ${counted(failed, 'replicate')} had no sound fit, and are left out.`,
        ),
    ),
  ].filter((one) => one !== false);
}

export async function testDataset(recorded: Dataset, given: TestSettings): Promise<GroupTests> {
  const { data, settings: left } = await preprocess(recorded, withRoles(given, recorded.roles));
  const settings = { ...given, ...left, compare: undefined };
  const monitor = new Monitor(settings.signal, settings.onProgress);
  monitor.checkSignal();
  const prepared = prepare(data, settings);
  checkWeights(prepared, settings);
  const notes = [...prepared.notes];
  const { model, factors, slopes } = await chooseModel(data, settings, monitor, notes);
  const planFor = (groups: number[]) =>
    taskFor({ ...settings, search: 'auto', groups, factors: [factors], models: [model], slopes }, prepared)
      .plan;
  const pairs = pairsOf(settings.groups, prepared);
  // Named sizes that cannot be fitted are an error before any work is done.
  for (const groups of settings.groups ? pairs.flat() : pairs[0]) planFor([groups]);
  const plan = planFor(settings.groups ? pairs.flat() : pairs[0]);
  const total = settings.replicates * (settings.groups ? pairs.length : 1);
  // Replicates repay every thread, however small the data.
  const task = { prepared, settings, plan: { ...plan, threadsFor: () => settings.threads } };
  const { tests, partial, placement } = await withPlacedData(task, monitor, async (placed) => {
    const context = {
      prepared,
      settings,
      code: model,
      run: placed.replicates,
      onFinished: monitor.counting('test', total),
    };
    const specOf = (groups: number): Spec | undefined => plan.candidates.at({ groups, factors }).at(0)?.spec;
    const tested = await testInTurn(pairs, specOf, context, monitor, notes);
    return { ...tested, placement: placed.placement };
  });
  if (tests.length === 0)
    throw new CwtfaError(
      'no-sound-fit',
      `${notes.at(-1)?.text ?? ''} Try fewer groups or factors, or another model.`,
    );
  monitor.end();
  const { backend, device } = placement;
  notes.push(...placement.notes, ...notesOn(tests, settings));
  if (partial)
    notes.push(
      note('partial', 'Partial result: the tests were stopped, and the last may have fewer replicates.'),
    );
  return { tests, model, factors, backend, device, partial, ...noted(notes) };
}

/** Tests each number of groups against the next, by refitting both to data drawn from the smaller fit. */
export async function testGroups(data: Data, options: TestOptions = {}): Promise<GroupTests> {
  checkData(data);
  const settings = testSettings(options);
  return testDataset(await datasetFor(data, settings), settings);
}

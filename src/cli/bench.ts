/** `cwtfa bench` */
import { fork } from 'node:child_process';
import type { Command } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { FACTORS } from '../api/bench.js';
import { CwtfaError, counted } from '../errors.js';
import { READ_KEYS, checkReadOptions } from '../files/options.js';
import type { ReadOptions } from '../files/options.js';
import { LIMITS } from '../limits.js';
import { note, noted } from '../notes.js';
import type { Note } from '../notes.js';
import { BACKENDS } from '../options/backend-names.js';
import type { Backend } from '../options/backend-names.js';
import { between, check, choice, parseNames, parseNumber, several, whole } from '../options/checks.js';
import { fitSettings } from '../options/settings.js';
import { FORMAT_NAMES } from '../options/table.js';
import type { FitOptions } from '../options/types.js';
import { toJson } from '../report/output/text-files.js';
import { figure } from '../report/text.js';
import { nameOf } from '../report/words.js';
import { listBackends } from '../run/backends/survey.js';
import type { BenchSource } from './bench-data.js';
import type { BenchAnswer, BenchRequest, BenchStart, BenchTiming } from './bench-process.js';
import { FILES_HELP, addFlags, number, split } from './flags.js';
import { print, tell, warn } from './streams.js';
import { joined, layOut, wrap } from './summary.js';

/** The sizes of the standard job of docs/performance.md. */
const STANDARD = { rows: 20_000, covariates: 200, groups: 5, factors: FACTORS };
/** Ten passes are two of a device's stretches of iterations. The median of three repeats sets one disturbed run aside. */
const USUAL = { passes: 10, repeats: 3, timeout: 60 };
/** A timer of Node's holds no more than 24 days. */
const MOST_SECONDS = 2e6;

const COLUMN_FLAGS = ['response', 'covariates', 'categorical', 'predictors', 'ignore', 'weights', 'missing'];
const MODEL_FLAGS = [
  'normalize',
  'transform',
  'topColumns',
  'groups',
  'factors',
  'models',
  'family',
  'tails',
  'slopes',
  'seed',
];

type Flags = Omit<ReadOptions & FitOptions, 'covariates'> &
  Partial<typeof USUAL> & {
    covariates?: string[] | false;
    rows?: number;
    backends?: string[];
    json?: boolean;
  };

interface Result extends Omit<BenchTiming, 'backend'> {
  readonly backend: Backend;
  /** simd's time over this one's. */
  readonly speed: number;
  /** Between its last log-likelihood and simd's, for each row. */
  readonly distance: number;
}

function refuse(message: string): never {
  throw new CwtfaError('invalid-option', message);
}

/** Rejects with what went wrong in the process, or with its running out of time. */
function ask<Value>(program: URL, request: BenchRequest, seconds?: number): Promise<Value> {
  return new Promise((resolve, reject) => {
    const timeout = seconds && 1000 * seconds;
    const child = fork(program, {
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      serialization: 'advanced',
      timeout,
      killSignal: 'SIGKILL',
    });
    child.once('message', (answer: BenchAnswer) => {
      if ('value' in answer) resolve(answer.value as Value);
      else reject(answer.code ? new CwtfaError(answer.code, answer.message) : new Error(answer.message));
    });
    child.once('error', reject);
    child.once('close', (status, signal) => {
      const message = child.killed
        ? `It had not finished after ${seconds ?? 0} s. Raise --timeout, or lower --passes and --repeats.`
        : `Its process ended with ${signal ?? `the status ${status ?? 0}`}, as it does when memory runs out or a driver fails.`;
      reject(new CwtfaError('device-lost', message));
    });
    child.send(request);
  });
}

function onlyOne<Value>(flag: string, values: Value[] | undefined): Value | undefined {
  if (values && values.length > 1) refuse(`${flag} has several values, but bench times one model. Give one.`);
  return values?.[0];
}

/** Without a file, `--covariates` is the number of columns to simulate. */
function sourceOf(
  files: string[],
  reading: ReadOptions,
  rows: number | undefined,
  sizes: object,
): BenchSource {
  if (files.includes('-'))
    refuse('bench reads its rows once for each back end, which standard input does not allow. Give a file.');
  if (files.length > 0 && rows !== undefined)
    refuse('--rows is the size of a simulation, but a file was given. Leave out one or the other.');
  if (files.length > 0) return { files, reading: checkReadOptions(reading) };
  const { covariates: typed, ...others } = reading;
  if (Object.keys(others).length > 0)
    refuse(`--${Object.keys(others)[0]} is about a file, but none was given.`);
  const covariates = typed ? parseNumber(typed.join(), '--covariates') : STANDARD.covariates;
  return {
    simulation: {
      rows: rows ?? STANDARD.rows,
      covariates,
      factors: Math.min(STANDARD.factors, covariates - 1),
      ...sizes,
    },
  };
}

function describe(
  work: Record<'rows' | 'covariates' | 'passes' | 'repeats', number>,
  model: string,
  results: Result[],
): string {
  const lines = results.map(({ backend, seconds, speed, setupSeconds, peakBytes, distance, device }) => [
    backend,
    ...[seconds, speed, setupSeconds].map((value) => figure(value, 2)),
    (peakBytes / 1e6).toFixed(0),
    distance === 0 ? '0' : distance.toExponential(0),
    device,
  ]);
  const header = ['back end', 'seconds', 'speed', 'set-up', 'peak MB', 'distance', 'device'];
  return joined([
    [
      `${work.passes} passes of ${model}, over ${counted(work.rows, 'row')} and ${counted(work.covariates, 'covariate')}`,
      layOut({ rows: [header, ...lines], text: [0, 6] }),
      wrap(
        `Seconds are the median of ${counted(work.repeats, 'run')} from one start. Speed is simd's time over the back end's, so above 1 is faster. Set-up is the seconds that it takes once, to get the rows and compile. Peak memory is that of the process, without a card's own. Distance is how far its log-likelihood ends from that in float64, for each row.`,
        '  ',
      ),
    ],
  ]);
}

async function run(
  program: URL,
  files: string[],
  { rows, backends, json, covariates, ...given }: Flags,
): Promise<void> {
  const [limits, flags] = split(given, ['passes', 'repeats', 'timeout']);
  const [reading, own] = split(
    { ...(covariates !== undefined && { covariates: covariates || [] }), ...flags },
    READ_KEYS,
  );
  const passes = check('--passes', whole(2, LIMITS.replicates), limits.passes ?? USUAL.passes);
  const repeats = check('--repeats', whole(1, LIMITS.replicates), limits.repeats ?? USUAL.repeats);
  const timeout = check('--timeout', between(1, MOST_SECONDS), limits.timeout ?? USUAL.timeout);
  const named = backends && check('--backends', several(choice(BACKENDS)), backends);
  const { seed, ...settings } = fitSettings(own);
  const [groups, factors] = [
    onlyOne('--groups', settings.groups) ?? STANDARD.groups,
    onlyOne('--factors', settings.factors),
  ];
  const source = sourceOf(files, reading, rows, { groups, seed, ...(factors !== undefined && { factors }) });
  const models = onlyOne('--models', settings.models) ?? 'UUUU';
  const start = await ask<BenchStart>(program, { source, options: { ...own, groups, factors, models } });
  const { model } = start;
  const notes: Note[] = [...start.notes];
  warn(notes);

  const { gpu, threads, deviceMemory } = own;
  const timings: (BenchTiming & { backend: Backend })[] = [];
  const available =
    named ?? (await listBackends()).filter((one) => one.available).map(({ backend }) => backend);
  for (const backend of new Set<Backend>(['simd', ...available])) {
    if (process.stderr.isTTY) tell(`Timing ${backend}…\n`);
    const options = {
      backend,
      threads,
      deviceMemory,
      gpu: backend === 'simd' ? undefined : gpu,
      slopes: start.slopes ?? undefined,
    };
    try {
      const request = { source, options, timed: { start: model, passes, repeats } };
      // The others are measured against simd, so it has all the time that it needs.
      const timing = await ask<BenchTiming>(program, request, backend === 'simd' ? undefined : timeout);
      if (timing.backend !== backend)
        throw new CwtfaError('device-lost', 'Its device failed, and simd took over.');
      timings.push({ ...timing, backend });
    } catch (error) {
      if (backend === 'simd' || !(error instanceof Error)) throw error;
      if (named) process.exitCode = 1;
      notes.push(note('device', `${backend} could not be timed. ${error.message}`));
      warn(notes.slice(-1));
    }
  }
  const [{ seconds, logLik }] = timings;
  const results = timings.map((one) => ({
    ...one,
    speed: seconds / one.seconds,
    distance: Math.abs(one.logLik - logLik) / start.rows,
  }));
  const sizes = {
    model: model.model,
    groups: model.components.length,
    factors: model.components[0].factorMean.length,
  };
  const work = { rows: start.rows, covariates: model.covariates.length, passes, repeats };
  await print(
    json
      ? toJson({ version: manifest.version, seed, ...sizes, ...work, results, ...noted(notes) })
      : describe(work, nameOf(sizes), results),
  );
}

/** `built` is the folder of the built program. */
export function addBenchCommand(program: Command, built: URL): void {
  const command = program
    .command('bench')
    .description('time the same passes of one model on every back end that works here')
    .argument('[file...]', `${FILES_HELP.replace('; - for standard input', '')}; without one, a simulation`)
    .optionsGroup('The work:')
    .option(
      '--backends <names>',
      'such as webgpu,wasm; simd is always timed (default: all that work)',
      parseNames,
    )
    .option('--rows <count>', `of the simulation (default: ${STANDARD.rows})`, number('--rows'))
    .option('--passes <count>', `over all rows, in each run (default: ${USUAL.passes})`, number('--passes'))
    .option('--repeats <count>', `runs on each back end (default: ${USUAL.repeats})`, number('--repeats'))
    .option(
      '--timeout <seconds>',
      `for each back end but simd (default: ${USUAL.timeout})`,
      number('--timeout'),
    )
    .option('--json', 'print JSON');
  addFlags(command, [...COLUMN_FLAGS, ...MODEL_FLAGS, ...FORMAT_NAMES, 'gpu', 'threads', 'deviceMemory'], {
    covariates: `a file's columns to cluster on; or how many to simulate (default: ${STANDARD.covariates})`,
    groups: `how many (default: ${STANDARD.groups})`,
    factors: `how many (default: ${STANDARD.factors}, or as many as the columns allow)`,
    models: 'one code (default: UUUU)',
  }).action((files: string[], flags: Flags) => run(new URL('bench-process.js', built), files, flags));
}

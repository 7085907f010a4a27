/** `cwtfa backends --check`: the comparisons of every GPU back end with float64, and a short timing. */
import { platform } from '#platform';
import { holding } from '../../../kernels/tensor/parking.js';
import manifest from '../../../package.json' with { type: 'json' };
import { toDataset } from '../../data/input.js';
import { prepare } from '../../data/prepare.js';
import type { View } from '../../data/working.js';
import { CwtfaError, messageOf } from '../../errors.js';
import type { Pause } from '../../estimate/steps.js';
import { Random } from '../../model/numerics/random.js';
import { MOST_ERROR, comparePasses, compareProducts, compareUpdates } from './comparison.js';
import type { Comparison } from './comparison.js';
import { cudaObstacle, openDevice } from './devices.js';
import type { Card } from '../../options/backend-names.js';
import { timePasses } from './trial.js';

const GPU_BACKENDS = ['tensorflow', 'webgpu', 'webgl'] as const;
/** The timed pass is on about 14,000 of these rows. */
const TIMED = { rows: 15_000, covariates: 200, groups: 5, factors: 4 };
/** Kernels are compiled for their factors in fours. */
const KINDS = {
  'complete rows, 2 factors': { incomplete: false, factors: 2 },
  'complete rows, 7 factors': { incomplete: false, factors: 7 },
  'missing cells, 5 factors': { incomplete: true, factors: 5 },
  'a yes/no response': { incomplete: false, factors: 2, family: 'binomial' },
  'counts, missing cells': { incomplete: true, factors: 5, family: 'poisson' },
} as const;

export interface DeviceCheck {
  backend: (typeof GPU_BACKENDS)[number];
  /** Null if the back end is not available. */
  device: string | null;
  gpu: boolean;
  /** For each kind of work: its largest error, as a share of the values' size, and what that is in. */
  comparisons: { kind: string; error: number; worst: string; agrees: boolean }[];
  /** Milliseconds: of an iteration on few rows, and of each further 1,000 rows there and on the CPU. */
  timing: Record<'latency' | 'device' | 'cpu', number> | null;
  /** Why it is not available, or what went wrong. */
  problem: string | null;
}

async function timedRows(): Promise<View> {
  const random = new Random('timing');
  const data = new Float64Array(TIMED.rows * TIMED.covariates).map(() => random.uniform());
  const dataset = await toDataset({ x: { data, shape: [TIMED.rows, TIMED.covariates] } }, false);
  return prepare(dataset, { standardize: false, rounding: 'none' });
}

async function checkBackend(
  backend: DeviceCheck['backend'],
  card: Card | undefined,
  pause: Pause,
): Promise<DeviceCheck> {
  const check: DeviceCheck = {
    backend,
    device: null,
    gpu: false,
    comparisons: [],
    timing: null,
    problem: null,
  };
  const record = (kind: string, comparisons: Comparison[]): void => {
    const { name: worst, error } = comparisons.reduce((a, b) => (b.error > a.error ? b : a));
    check.comparisons.push({ kind, error, worst, agrees: error <= MOST_ERROR });
  };
  try {
    const obstacle = backend === 'tensorflow' ? cudaObstacle(card) : undefined;
    if (obstacle?.compiles) throw new Error(obstacle.text);
    const device = await openDevice(backend, card);
    [check.device, check.gpu] = [device.facts.description, device.facts.hardware];
    await holding(device, async () => {
      for (const [kind, needs] of Object.entries(KINDS)) {
        await pause();
        record(kind, await comparePasses(device, { ...needs, regression: true }));
      }
      record('an update', await compareUpdates(device, { incomplete: false, factors: 3, regression: true }));
      record('the neighbour graph', await compareProducts(device));
      const room = { threads: platform.cores(), memoryLimit: undefined, deviceMemory: Infinity };
      const request = { ...room, backend, capacity: TIMED, pause };
      const { latency, gpuPerRow, cpuPerRow } = await timePasses(await timedRows(), request, device);
      check.timing = { latency: 1e3 * latency, device: 1e6 * gpuPerRow, cpu: 1e6 * cpuPerRow };
    });
  } catch (error) {
    if (error instanceof CwtfaError && error.code === 'aborted') throw error;
    check.problem = messageOf((error as Error).cause ?? error);
  }
  return check;
}

/** `pause` is called between the steps, and throws to stop the check. */
export async function checkBackends(card?: Card, pause: Pause = () => undefined): Promise<DeviceCheck[]> {
  const checks: DeviceCheck[] = [];
  for (const backend of GPU_BACKENDS) checks.push(await checkBackend(backend, card, pause));
  return checks;
}

export const isFaulty = ({ device, problem, comparisons }: DeviceCheck): boolean =>
  device !== null && (problem !== null || comparisons.some(({ agrees }) => !agrees));

function linesOf(check: DeviceCheck): string[] {
  const { backend, device, gpu, comparisons, timing, problem } = check;
  if (device === null) return [`${backend}: not available (${problem ?? ''})`];
  const ms = (value: number): string => `${Number(value.toPrecision(2))} ms`;
  return [
    `${backend}: ${isFaulty(check) ? 'FAULTY' : 'agrees with float64'}`,
    `  device: ${device}${gpu ? '' : ' (no GPU)'}`,
    ...comparisons.map(
      ({ kind, error, worst, agrees }) =>
        `  ${`${kind}:`.padEnd(26)}error ${error.toExponential(0)}${agrees ? '' : `, WRONG in ${worst}`}`,
    ),
    ...(timing
      ? [
          `  an iteration: ${ms(timing.latency)}, and ${ms(timing.device)} for each 1,000 × 200 values; the CPU takes ${ms(timing.cpu)}`,
        ]
      : []),
    ...(problem === null ? [] : [`  failed: ${problem}`]),
  ];
}

/** A block for a bug report. `runtime` names the Node or the browser. */
export const describeChecks = (checks: DeviceCheck[], runtime: string): string =>
  [
    '```',
    `cwtfa ${manifest.version}, ${runtime}, threads: ${platform.cores()}`,
    ...checks.flatMap(linesOf),
    '```\n',
  ].join('\n');

/** The checks of a device before a fit uses it, and of the fit that it has found. */
import { DeviceFailure, createSums, roundUp } from '../../../kernels/engine.js';
import type { BatchEngine, Capacity, Mixture } from '../../../kernels/engine.js';
import type { Products } from '../../../kernels/products.js';
import type { Device } from '../../../kernels/tensor/device.js';
import { sampleRows } from '../../data/profile.js';
import { REACH, workingRows } from '../../data/working.js';
import type { View } from '../../data/working.js';
import { Random } from '../../model/numerics/random.js';
import { MOST_ERROR, comparePasses, compareProducts, compareUpdates } from './comparison.js';
import type { Comparison, Needs } from './comparison.js';
import { openCpu } from './cpu.js';

/** The first check has at most this many factors. The kernels for more are checked if a search comes to need them. */
const MOST_FACTORS = 8;
/** Enough rows to meet every chunk of all but the largest data. */
const CHECKED_ROWS = 256;
/** Of a row's log-density, for each column. Nearly collinear columns cost float32 about a tenth of this. */
const MOST_ERROR_IN_A_FIT = 1e-3;

/** The comparisons that each device has passed. A parked one keeps them for the next fit. */
const passed = new WeakMap<Device, Set<string>>();

async function once(device: Device, key: string, compare: () => Promise<Comparison[]>): Promise<void> {
  const known = passed.get(device) ?? new Set();
  if (known.has(key)) return;
  const wrong = (await compare()).find(({ error }) => error > MOST_ERROR);
  if (wrong) {
    const size =
      wrong.error < Infinity ? `are off by ${wrong.error.toPrecision(2)} of their size` : 'are not numbers';
    throw new DeviceFailure('wrong', `in a comparison with float64, the values for ${wrong.name} ${size}`);
  }
  passed.set(device, known.add(key));
}

/** Kernels are compiled for their factors in fours, and a number that is no multiple of four also tests their padding. */
const representing = (factors: number): number => Math.max(0, roundUp(factors, 4) - 1);

function needsOf({ incomplete, data }: View, factors: number): Needs {
  return {
    incomplete,
    regression: data.response !== null,
    family: data.family,
    factors: representing(factors),
  };
}

/** Throws a `DeviceFailure` unless the kinds of pass that these rows need are right, and the update too if it is made there. */
export async function checkDevice(device: Device, view: View, { factors }: Capacity): Promise<void> {
  const needs = needsOf(view, Math.min(MOST_FACTORS, factors));
  await once(device, JSON.stringify(needs), () => comparePasses(device, needs));
  await once(device, `update ${JSON.stringify(needs)}`, () => compareUpdates(device, needs));
}

/** The same for the passes with any other number of factors, where those have kernels of their own. */
export async function checkKernelsFor(device: Device, view: View, factors: number): Promise<void> {
  const needs = needsOf(view, factors);
  if (device.storage) await once(device, JSON.stringify(needs), () => comparePasses(device, needs));
}

/** The same products, checked when they are first used. */
export function checkedProducts(device: Device, products: Products): Products {
  const check = (): Promise<void> => once(device, 'products', () => compareProducts(device));
  return {
    multiply: (a, b) => check().then(() => products.multiply(a, b)),
    nearest: (points, count) => check().then(() => products.nearest(points, count)),
  };
}

/** Throws a `DeviceFailure` unless the log-likelihood of some rows, taken where they lie on the device, is that of float64. */
export async function checkFit(whole: BatchEngine, view: View, mixture: Mixture): Promise<void> {
  const some = sampleRows(view.data, CHECKED_ROWS, new Random('check'));
  const weights = new Float64Array(view.data.rows);
  for (const row of some) weights[row] = 1 / some.length;
  const [sums, exact] = [createSums(mixture), createSums(mixture)];
  await whole.passEach([{ mixture, sums, weightsAndLabels: { weights, labels: view.labels } }]);
  const rows = { ...workingRows(view, REACH.float64, some), weights: undefined };
  const { engine } = openCpu(rows, mixture, 1);
  await engine.pass(mixture, exact).finally(() => engine.dispose());
  const [own, expected] = [sums.totals[0], exact.totals[0] / some.length];
  if (!(Math.abs(own - expected) <= MOST_ERROR_IN_A_FIT * (mixture.width + Math.abs(expected))))
    throw new DeviceFailure(
      'wrong',
      `the fit's mean log-density on ${some.length} rows is ${own.toPrecision(6)} there, and ${expected.toPrecision(6)} in float64`,
    );
}

// The contract of kernels/runs.ts: one iteration on a device against the frozen float64 one.
import { formOf, widthOf } from '../../src/model/spec.js';
import frozen from '../fixtures/updates.json' with { type: 'json' };
import { close } from './assert.js';
import { STEP_CASES, rowsFor, stepsOnDevice } from './step-cases.js';

/** As a share of a value, or of 1 if that is more. ν is the loosest, since its root is found on a grid. */
const TOLERANCE = 5e-4;

/** Runs that may share a batch. */
function kindOf({ table, algorithm, spec }) {
  const tails = spec.tails === 'gaussian' ? 'Gaussian' : spec.tails;
  const response = formOf(spec).response === 'none' ? 'no response' : 'a response';
  return `${table} columns, ${algorithm}, ${tails} tails, df ${spec.df}, ${response}`;
}

async function matchFrozen(open, batches) {
  const [[first]] = batches;
  const engine = await open(rowsFor(first), {
    groups: 3 * batches[0].length,
    factors: 9,
    width: widthOf(first.spec),
  });
  try {
    for (const cases of batches)
      (await stepsOnDevice(engine, cases)).forEach((values, at) =>
        close(values, frozen[cases[at].name], TOLERANCE, cases[at].name, true),
      );
  } finally {
    engine.dispose();
  }
}

const KINDS = [...new Set(STEP_CASES.map(kindOf))].map((kind) => [
  kind,
  STEP_CASES.filter((one) => kindOf(one) === kind),
]);

/** Name and check. In a batch the models are flags, and they are padded to each other's sizes. */
export const UPDATE_CONFORMANCE = Object.fromEntries(
  KINDS.map(([kind, cases]) => [
    `updates a batch as float64 does: ${kind}`,
    (open) => matchFrozen(open, [cases]),
  ]),
);

/** A run by itself leaves out the operations that its model does not need. `every` takes one case in so many. */
export async function updatesEachAlone(open, every = 1) {
  for (const [, cases] of KINDS)
    await matchFrozen(
      open,
      cases.filter((_, at) => at % every === 0).map((one) => [one]),
    );
}

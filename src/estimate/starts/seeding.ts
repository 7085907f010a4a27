/**
 * From a partition to parameters: a few iterations with the groups held, from random loadings.
 * They act as a power iteration for the loadings, and the t weights keep wild rows from steering it.
 */
import { rowsNeeded } from '../degeneracy.js';
import { iterateOnDevice } from '../device/algorithms.js';
import { staysOnDevice } from '../device/run.js';
import { raiseDfToBound } from '../df-bound.js';
import type { Steps } from '../steps.js';
import { normaliseLevels, placeMeans } from '../../model/constrain.js';
import { convert } from '../../model/convert.js';
import type { Geometry } from '../../model/frame.js';
import { createParameters } from '../../model/parameters.js';
import type { Parameters } from '../../model/parameters.js';
import { withFactorSlopes } from '../../model/spec.js';
import type { Spec } from '../../model/spec.js';
import { assign, assignMatrix } from '../../model/numerics/matrix.js';
import type { Random } from '../../model/numerics/random.js';
import { countingWork } from '../../model/work.js';
import { LEVEL_SMOOTHING, SPARE_ROWS, STARTING_FLOOR } from '../../tuning.js';
import { rowsOf } from './host.js';
import type { Host } from './host.js';

/** Points an F model's first factor from the origin to the data, if they are far apart. */
function reachData(parameters: Parameters, geometry: Geometry): void {
  const { origin } = geometry;
  const [noise] = parameters.noise;
  const distance = Math.sqrt(
    origin.reduce((sum, value, j) => sum + value ** 2 / noise[j], 0) / origin.length,
  );
  for (let g = 0; distance > 1 && g < parameters.loadings.length; g++) {
    assign(parameters.loadings[g][0], origin, -1 / distance);
    parameters.factorMean[g][0] = distance;
  }
  placeMeans(parameters, geometry);
}

function neutralParameters(spec: Spec, geometry: Geometry, random: Random): Parameters {
  const parameters = createParameters(spec);
  const { noise, loadings } = parameters;
  const { metric } = geometry;
  const meanVariance = metric.reduce((sum, value) => sum + 1 / value, 0) / metric.length;
  for (let g = 0; g < spec.groups; g++) {
    if (spec.isotropic) assign(noise[g], metric, meanVariance);
    if (g > 0 && spec.loadings !== 'group') assignMatrix(loadings[g], loadings[0]);
    else
      for (const factor of loadings[g])
        for (const j of geometry.order ?? factor.keys()) factor[j] = Math.sqrt(noise[g][j]) * random.normal();
  }
  if (spec.loadings === 'common') reachData(parameters, geometry);
  return parameters;
}

/** ν is held for this many iterations, since it cannot be estimated until the variances are about right. */
const HELD_DF = 2;

async function iterate(
  steps: Steps,
  start: Parameters,
  iterations: number,
  isNeutral: boolean,
): Promise<Parameters> {
  let [current, next] = [start, steps.spare[0]];
  steps.begin();
  for (let iteration = 0; iteration < iterations; iteration++) {
    await steps.expect(current);
    await steps.maximise(current, next, iteration < HELD_DF);
    if (iteration === 0 && isNeutral) steps.centreResponse(next);
    [current, next] = [next, current];
  }
  return current;
}

export interface Seeding {
  readonly partition: Int32Array;
  /** Parameters to begin from, in place of random loadings. */
  readonly from: Float64Array | undefined;
  readonly iterations: number;
}

export async function seed(
  spec: Spec,
  { partition, from, iterations }: Seeding,
  host: Host,
  random: Random,
): Promise<Float64Array> {
  const [sample, { problem, pause, onWork }] = [rowsOf(host), host];
  const { geometry } = problem;
  const weights = new Float64Array(partition.length);
  const sizes = new Float64Array(spec.groups);
  partition.forEach((group, i) => {
    if (group < 0) return;
    weights[i] = sample.weights?.[i] ?? 1;
    sizes[group] += weights[i];
  });
  // With full slopes, a small group would fit its own rows' response exactly, and then attract no other row. So small
  // groups are seeded with slopes on the factors.
  const small = spec.slopes === 'full' && Math.min(...sizes) < rowsNeeded(spec) + SPARE_ROWS;
  const engine = sample.engine({ weights, labels: partition });
  const steps = sample.cache.get(small ? withFactorSlopes(spec) : spec, {
    engine: countingWork(engine, problem.rows, (work) => onWork?.(work)),
    problem: { ...problem, geometry: { ...geometry, floor: STARTING_FLOOR } },
    pause,
  });
  const start = from
    ? convert({ spec, parameters: createParameters(spec, from) }, steps.spec, geometry)
    : neutralParameters(steps.spec, geometry, random);
  raiseDfToBound(steps.spec, start, problem.size);
  const current = staysOnDevice(steps)
    ? await iterateOnDevice(steps, start, iterations, HELD_DF)
    : await iterate(steps, start, iterations, !from);
  for (const levels of current.levels)
    levels.forEach((probability, at) => (levels[at] = probability + LEVEL_SMOOTHING));
  normaliseLevels(spec, current);
  return small
    ? convert({ spec: steps.spec, parameters: current }, spec, geometry).values
    : current.values.slice();
}

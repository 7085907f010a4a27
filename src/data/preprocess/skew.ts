/** Chooses a column's transform by its likelihood within given classes, with the Jacobian, as Box and Cox (1964) do. */
import { columnsOf } from '../dataset.js';
import type { Dataset } from '../dataset.js';
import type { Transform } from '../../model/saved/format.js';
import { curveOf } from '../../model/transforms.js';
import { sum } from '../../model/numerics/matrix.js';
import type { Vector } from '../../model/numerics/matrix.js';
import { Random } from '../../model/numerics/random.js';
import { medianAndSpread } from '../../model/numerics/robust.js';
import { logNormaliser } from '../../model/numerics/special.js';

/** Heavy tails and nearly Gaussian ones. The model has its own ν, so symmetric tails are no reason for a transform. */
const DFS = [3, 30];
/** Rounds of reweighting for a t's centre and scale, from the median and the MAD. */
const ROUNDS = 3;
/** A class with fewer values than this shows no shape, nor does one that is mostly a tie; and a column with fewer different ones is a rating. */
const FEW = 12;
/** A class's scale stays above this share of the column's, so that ties earn little. */
const LEAST_SCALE = 0.02;
/** In log-likelihood for each value. A log-normal with σ = 0.15, whose skew hardly shows, gains this. */
const LEAST_GAIN = 0.02;
/** The cofactors of asinh that are tried: the sizes of the values at these quantiles. */
const COFACTOR_QUANTILES = [0.02, 0.1, 0.3];

/** The log-likelihood of the better t. */
function fitOf(values: Vector, least: number): number {
  const [middle, spread] = medianAndSpread(values.slice());
  const fits = DFS.map((df) => {
    let [centre, variance] = [middle, Math.max(least, spread) ** 2];
    for (let round = 0; round < ROUNDS; round++) {
      let [total, first, second] = [0, 0, 0];
      for (const value of values) {
        const weight = 1 / (df + (value - centre) ** 2 / variance);
        total += weight;
        first += weight * (value - centre);
        second += weight * (value - centre) ** 2;
      }
      centre += first / total;
      variance = Math.max(least ** 2, second / total - (first / total) ** 2);
    }
    let logs = 0;
    for (const value of values) logs += Math.log(1 + (value - centre) ** 2 / variance / df);
    return values.length * (logNormaliser(df, 1) - Math.log(variance) / 2) - ((df + 1) / 2) * logs;
  });
  return Math.max(...fits);
}

const joined = (classes: Vector[]): Vector => Float64Array.from(classes.flatMap((values) => [...values]));

function logLikelihood(classes: Vector[], transform?: Transform): number {
  const curve = transform && curveOf(transform);
  const moved = curve ? classes.map((values) => values.map(curve.forward)) : classes;
  const least = LEAST_SCALE * medianAndSpread(joined(moved))[1];
  return moved.reduce(
    (total, values, at) => total + fitOf(values, least) + (curve ? sum(classes[at].map(curve.logSlope)) : 0),
    0,
  );
}

/** Only asinh takes every value, so the others are offered where no row of the data is outside their domains. */
function candidatesFor(sizes: Vector, least: number): Transform[] {
  const cofactors = COFACTOR_QUANTILES.map((share) =>
    Number(sizes[Math.floor(share * sizes.length)].toPrecision(1)),
  );
  const plain: Transform['kind'][] = least > 0 ? ['log', 'sqrt'] : least === 0 ? ['log1p', 'sqrt'] : [];
  return [
    ...plain.map((kind) => ({ kind })),
    ...[...new Set(cofactors)].map((scale) => ({ kind: 'asinh' as const, scale })),
  ];
}

export interface Choice {
  readonly transform: Transform | undefined;
  /** In log-likelihood for each value. */
  readonly gain: number;
}

/** `least` is the column's least value in all rows. */
export function chooseTransform(recorded: Vector[], least = Math.min(...joined(recorded))): Choice {
  const random = new Random('transforms');
  const distinct = [...new Set(joined(recorded).sort())];
  let best: Choice = { transform: undefined, gain: 0 };
  if (distinct.length < FEW) return best;
  // A transform that stretches a tie would gain without end, so each value is spread over the least gap.
  const gap = distinct.reduce(
    (small, value, at) => Math.min(small, value - (distinct[at - 1] ?? -Infinity)),
    Infinity,
  );
  const classes = recorded.map((values) => values.map((value) => value + gap * (1 - random.uniform())));
  const all = joined(classes);
  const plain = logLikelihood(classes);
  const sizes = joined(recorded).filter(Boolean).map(Math.abs).sort();
  for (const transform of candidatesFor(sizes, least)) {
    // As in BIC, the choice costs a parameter, and a cofactor one more.
    const charge = ((transform.scale === undefined ? 1 : 2) * Math.log(all.length)) / 2;
    const gain = (logLikelihood(classes, transform) - plain - charge) / all.length;
    if (gain > Math.max(LEAST_GAIN, best.gain)) best = { transform, gain };
  }
  return best;
}

/** [columns][classes] The values of these rows, in the classes that show a shape. */
export function valuesByClass(
  data: Dataset,
  rows: Int32Array,
  classes: ArrayLike<number>,
  columns: ArrayLike<number>,
): Vector[][] {
  const cells = new Float64Array(columnsOf(data));
  const table = Array.from(rows, (row) => {
    data.read(row, 1, cells);
    return Float64Array.from(columns, (j) => cells[j]);
  });
  const members = [...new Set(Array.from(classes))].map((own) => table.filter((_, i) => classes[i] === own));
  return Array.from(columns, (_, at) =>
    members
      .map((own) => Float64Array.from(own, (row) => row[at]).filter((value) => !Number.isNaN(value)))
      .filter((own) => own.length >= FEW && medianAndSpread(own.slice())[1] > 0),
  );
}

import fc from 'fast-check';
import { test } from 'uvu';
import { POWERS } from '../../kernels/constants.js';
import { maximiseDf } from '../../src/estimate/tails.js';
import { Random } from '../../src/model/numerics/random.js';
import { distanceQuantile } from '../../src/model/numerics/special.js';
import { atLeast, close } from '../support/assert.js';
import { logT } from '../support/dense.js';

test('the power sums give the ν that maximises the likelihood itself', () => {
  const property = fc.property(
    fc.nat(),
    fc.integer({ min: 1, max: 300 }),
    fc.integer({ min: 1, max: 200 }),
    fc.integer({ min: 1, max: 100 }),
    (seed, k, df, trueDf) => {
      const random = new Random(seed);
      const distances = Array.from(
        { length: 200 },
        () => (trueDf * random.gamma(k / 2)) / random.gamma(trueDf / 2),
      );
      const sum = (term) => distances.reduce((total, d) => total + term(d), 0);
      const powers = Array.from({ length: POWERS }, (_, m) => sum((d) => ((df - d) / (df + d)) ** (m + 1)));
      const found = maximiseDf(
        Float64Array.of(
          200,
          sum((d) => Math.log1p(d / df)),
          ...powers,
        ),
        df,
        k,
      );
      const objective = (nu) => sum((d) => logT(d, 0, k, nu));
      const rivals = [1 / 3, 0.5, 0.8, 1, 1.25, 2, 3].map((factor) =>
        Math.min(200, Math.max(1, df * factor)),
      );
      for (const rival of rivals)
        atLeast(objective(found), objective(rival) - 1e-3, `the objective at ${found} against ${rival}`);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('outlier thresholds match the χ² and F tables', () => {
  close(
    [distanceQuantile(0.05, Infinity, 10), distanceQuantile(0.01, 10, 5) / 5, distanceQuantile(0.05, 1, 1)],
    [18.307, 5.636, 161.448],
    1e-3,
  );
});

test.run();

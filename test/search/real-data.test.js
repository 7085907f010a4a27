import { readFileSync } from 'node:fs';
import { fit, readData } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { allSensible, atLeast, atMost } from '../support/assert.js';
import { long, sharedPath, voles, withShared } from '../support/data.js';

/** By the letters alone: C is within U, and an F model within those with their own loadings. */
const isNested = (inner, outer) =>
  inner.groups <= outer.groups &&
  inner.factors <= outer.factors &&
  inner.slopes === outer.slopes &&
  [...inner.model].every((letter, at) => letter === outer.model[at] || outer.model[at] === 'U');

for (const seed of [1, 2, 3, 4, 5])
  withShared(long(test))(
    `the full grid on the voles reaches the known maxima, and respects nesting, with seed ${seed}`,
    async () => {
      const known = readFileSync(sharedPath('reference/voles-best-known.csv'), 'utf8')
        .trim()
        .split('\n')
        .slice(1)
        .map((line) => line.split(','));
      const { candidates } = await fit(await voles(), { search: 'full', slopes: 'full', seed });
      const reached = known.filter(([model, groups, factors, logLik, parameters]) => {
        const candidate = candidates.find(
          (one) => `${[one.model, one.groups, one.factors]}` === `${[model, groups, factors]}`,
        );
        assert.is(candidate.parameters, Number(parameters));
        return candidate.status === 'ok' && candidate.logLik > logLik - 0.5;
      });
      atLeast(reached.length / known.length, 0.95);
      const sound = candidates.filter(({ status }) => status === 'ok');
      for (const outer of sound) {
        for (const inner of sound.filter((one) => isNested(one, outer)))
          atLeast(outer.logLik, inner.logLik - 1e-6, `${Object.values(outer)} above ${Object.values(inner)}`);
      }
    },
  );

// The whole default search on the larger files takes too long for a test; `npm run study` runs it.
const FEW = { groups: [1, 2, 3], factors: 2, models: ['UUUU', 'CCCU'] };
const FILES = [
  ['uscrime', { response: 'y', truth: 'So' }, {}],
  ['tecator', { response: 'fat' }, FEW],
  ['eyedata', { response: 'trim32' }, FEW],
  [
    'communities',
    { response: 'ViolentCrimesPerPop', ignore: ['state', 'county', 'fold'] },
    { ...FEW, groups: 2 },
  ],
  ['riboflavin', { response: 'rate' }, FEW],
];

for (const [name, reading, options] of FILES) {
  withShared(test)(`${name} gives a sound fit`, async () => {
    const data = await readData(sharedPath(`data/${name}.csv`), reading);
    const result = await fit(data, options);
    allSensible(result);
    assert.ok(result.converged);
    atMost(result.passes, 500);
    // A group that has shrunk onto a few rows gives them all of its weight.
    result.model.components.forEach((_, g) => {
      const weights = result.tailWeights.filter((__, i) => result.clusters[i] === g);
      atLeast(
        weights.reduce((a, b) => a + b) ** 2 / weights.reduce((sum, weight) => sum + weight ** 2, 0),
        4,
        `effective rows of group ${g}`,
      );
    });
  });
}

test.run();

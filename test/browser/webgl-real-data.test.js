import { test } from 'uvu';
import { long, withShared } from '../support/data.js';
import { concreteProblem, endsLikeFloat64, uspsProblem } from '../support/real-on-device.js';
import { browserTest, pages } from './gpu.js';

for (const [name, problemOf] of Object.entries({
  'the postal digits': () => uspsProblem(1500),
  concrete: concreteProblem,
}))
  withShared(long(browserTest))(`webgl ends as float64 does on ${name}`, async () => {
    const problem = await problemOf();
    await endsLikeFloat64(problem, 'webgl', (options) =>
      pages.library.evaluate(([data, options]) => cwtfa.fit(data, options), [problem.data, options]),
    );
  });

test.run();

import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createSpec } from '../../src/model/spec.js';
import { describeProgress } from '../../src/report/progress.js';
import { passWork } from '../../src/model/work.js';
import { Forecast } from '../../src/run/forecast.js';
import { atMost, close } from '../support/assert.js';

const family = {
  groups: 50,
  factors: 4,
  covariates: 100,
  slopes: 'full',
  tails: 'joint',
  df: 'free',
  layout: { others: 0, levels: [] },
};
const spec = createSpec('UUUU', family);
const PASS = passWork(spec, 1e5);
const finalRuns = (count) => new Array(count).fill({ spec, mode: 'finish', starts: [{}] });

/** Runs jobs of the given numbers of passes at one pass a second, and returns the estimate after each pass. */
function estimatesFor(lengths, workAhead = { likely: 0 }) {
  const forecast = new Forecast();
  forecast.begin(finalRuns(lengths.length), 1e5, workAhead, 0);
  const estimates = [];
  lengths.forEach((passes, index) => {
    for (let pass = 0; pass < passes; pass++) {
      forecast.advance(PASS);
      estimates.push(forecast.at(estimates.length + 1));
    }
    forecast.complete(index, passes * PASS);
  });
  return estimates;
}

test('one run that crawls is never given a time, nor called nearly done', () => {
  const estimates = estimatesFor([300]);
  assert.ok(estimates.every(({ secondsLeft }) => secondsLeft === null));
  atMost(estimates.at(-1).fraction, 0.8);
});

test('many runs give the time that they show, whatever was planned', () => {
  const estimates = estimatesFor(new Array(40).fill(7));
  assert.is(estimates[20].secondsLeft, null);
  close(estimates[139].secondsLeft, 140, 1e-6);
});

test('a time that proves wrong is withdrawn', () => {
  const estimates = estimatesFor([...new Array(10).fill(5), 300]);
  assert.ok(estimates[50].secondsLeft > 0);
  assert.ok(estimates.slice(65).every(({ secondsLeft }) => secondsLeft === null));
});

test("a walk's time is that of its budget, is called an upper bound, and ends with it", () => {
  const estimates = estimatesFor([120], { likely: 10 * PASS, most: 100 * PASS });
  close(estimates[39].secondsLeft, 60, 1e-6);
  assert.match(
    describeProgress({ stage: 'exchange', ...estimates[39] }),
    /%, up to (60 s|1 min.*) until the final runs$/,
  );
  assert.match(describeProgress({ stage: 'exchange', ...estimates[110] }), /%$/);
});

test.run();

import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { close } from '../support/assert.js';
import { simd } from '../support/engines.js';
import { STEP_CASES, rowsFor, stepOnHost } from '../support/step-cases.js';

const frozen = JSON.parse(readFileSync('test/fixtures/updates.json', 'utf8'));

test('one iteration in float64 is the frozen one, for every model, tails and slopes', async () => {
  assert.equal(
    STEP_CASES.map(({ name }) => name),
    Object.keys(frozen),
  );
  for (const one of STEP_CASES) {
    const engine = simd()(rowsFor(one), one.spec);
    // The fixture has seven digits.
    close(
      await stepOnHost(engine, one).finally(() => engine.dispose()),
      frozen[one.name],
      1e-6,
      one.name,
      true,
    );
  }
});

test.run();

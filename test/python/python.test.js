// Runs each class of the Python tests beside this file, and holds the estimators' arguments to the table of options.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { findPython } from '../../scripts/lib/peers.js';
import { namesFor } from '../../src/options/table.js';
import { long, requiring } from '../support/data.js';

const python = (await findPython())?.command;
const hasPandas = python && spawnSync(python, ['-c', 'import pandas']).status === 0;
const withPython = requiring(hasPandas, 'no Python has scikit-learn and pandas', test);
const TESTS = 'test/python/test_estimators.py';

for (const [, name] of readFileSync(TESTS, 'utf8').matchAll(/^class (\w+)\(Case\)/gm))
  long(withPython)(`the Python tests of the class ${name} pass`, () => {
    const { status, stderr } = spawnSync(python, ['-B', TESTS, name], { encoding: 'utf8' });
    assert.is(status, 0, stderr);
    assert.match(stderr, /^Ran [1-9]/m);
  });

withPython('the estimators take every option of a fit that a flag can give, in snake case', () => {
  const script = 'from cwtfa import CwtfaClusterer; print(*CwtfaClusterer().get_params())';
  const { stdout } = spawnSync(python, ['-B', '-c', script], { cwd: 'scripts/python', encoding: 'utf8' });
  // A function cannot be a flag. The three names that are added give roles to columns of X.
  const options = namesFor('fit').filter((name) => !/^(on[A-Z].*|signal)$/.test(name));
  const expected = [...options, 'response', 'ignore', 'labels'].map((name) =>
    name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`),
  );
  assert.equal(stdout.trim().split(' ').sort(), expected.sort());
});

test.run();

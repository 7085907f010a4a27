import { spawnSync } from 'node:child_process';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { softwareVulkan } from '../../scripts/lib/browser.js';
import { restartWith } from '../support/dawn.js';

const driver = softwareVulkan();
restartWith(driver);

const cwtfa = await import('cwtfa');
const { agreesOnSimulation, agreesOnSteps } = await import('../support/agreement.js');
const { CONFORMANCE } = await import('../support/conformance.js');
const { long, requiring, steps } = await import('../support/data.js');
const { tensor } = await import('../support/engines.js');

const gpuTest = requiring(driver, "Chromium's software Vulkan driver is not installed", test);

// The whole suite runs on this driver in the browser, and in Node on lavapipe.
long(gpuTest)('webgpu in Node matches dense algebra', () =>
  CONFORMANCE['matches dense algebra: joint tails'](tensor('webgpu')),
);
long(gpuTest)('it ends where float64 does on 2,000 × 50', () => agreesOnSimulation(cwtfa, 'webgpu'));
long(gpuTest)('it ends where float64 does with each kind of tails', () =>
  agreesOnSteps(cwtfa, { ...steps, cases: [16, 21, 26].map((at) => steps.cases[at]) }, 'webgpu'),
);

gpuTest('the command names the software device, and exits', () => {
  const { stdout, status } = spawnSync(process.execPath, ['dist/cli.js', 'backends'], {
    encoding: 'utf8',
    timeout: 60_000,
  });
  assert.is(status, 0);
  assert.match(stdout, /webgpu +works: .*swiftshader.*\n +A software renderer/i);
  assert.match(stdout, /auto uses simd/);
});

test.run();

import { spawnSync } from 'node:child_process';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { softwareVulkan } from '../../scripts/lib/browser.js';

// The driver is found through variables that must be set before the process starts.
const driver = softwareVulkan();
if (driver && process.env.VK_ICD_FILENAMES !== driver.VK_ICD_FILENAMES) {
  process.exit(
    spawnSync(process.execPath, [...process.execArgv, process.argv[1]], {
      env: { ...process.env, ...driver },
      stdio: 'inherit',
    }).status ?? 1,
  );
}

const cwtfa = await import('cwtfa');
const { agreesOnSimulation, agreesOnSteps } = await import('../support/agreement.js');
const { CONFORMANCE } = await import('../support/conformance.js');
const { long, requiring, steps } = await import('../support/data.js');
const { tensor } = await import('../support/engines.js');
const { BATCH_CONFORMANCE } = await import('../support/conformance-batch.js');

const gpuTest = requiring(driver, "Chromium's software Vulkan driver is not installed", test);

for (const [at, [name, check]] of Object.entries({ ...CONFORMANCE, ...BATCH_CONFORMANCE }).entries())
  (at === 0 ? gpuTest : long(gpuTest))(`webgpu in Node ${name}`, () => check(tensor('webgpu')));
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

// The conformance suite on a second driver, whose compiler reorders arithmetic.
import { spawnSync } from 'node:child_process';
import { delimiter } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { lavapipe, softwareVulkan } from '../../scripts/lib/browser.js';
import { restartWith } from '../support/dawn.js';

const driver = lavapipe();
restartWith(driver);

const { fit, simulate } = await import('cwtfa');
const { close, refuses } = await import('../support/assert.js');
const { CONFORMANCE, withEngine } = await import('../support/conformance.js');
const { BATCH_CONFORMANCE } = await import('../support/conformance-batch.js');
const { UPDATE_CONFORMANCE, updatesEachAlone } = await import('../support/conformance-update.js');
const { long, unless } = await import('../support/data.js');
const { tensor } = await import('../support/engines.js');

const gpuTest = unless(!driver && 'CWTFA_LAVAPIPE does not name a driver', test);

for (const [name, check] of Object.entries({ ...CONFORMANCE, ...BATCH_CONFORMANCE, ...UPDATE_CONFORMANCE }))
  gpuTest(`lavapipe ${name}`, () => check(tensor('webgpu')));

gpuTest('lavapipe updates each model alone as float64 does', () => updatesEachAlone(tensor('webgpu')));

gpuTest('what float32 rounds away between chunks is kept', async () => {
  const { model } = simulate({ rows: 1, covariates: 1, groups: 1, factors: 0 });
  Object.assign(model, { response: null });
  // Beside the first row's weight, each later chunk's is under half a unit in the last place.
  const weights = Float64Array.from({ length: 4000 }, (_, i) => (i === 0 ? 2 ** 30 : Number(i >= 100) / 4));
  const problem = { model, data: { x: new Array(weights.length).fill([0]), weights } };
  await withEngine(tensor('webgpu', { elementLimit: 1200 }), problem, (_, { sums }) =>
    close(sums.tails[0] - 2 ** 30, 975, 1e-3),
  );
});

gpuTest("a driver's failure to compile is an error of the device, and no result", async () => {
  const data = simulate({ rows: 50, covariates: 3, groups: 1, factors: 1 });
  const { pushErrorScope, popErrorScope } = GPUDevice.prototype;
  const scopes = [];
  Object.assign(GPUDevice.prototype, {
    pushErrorScope: (filter) => scopes.push(filter),
    popErrorScope: async () => (scopes.pop() === 'internal' ? { message: 'the compiler gave up' } : null),
  });
  await refuses(
    () => fit(data, { init: data.model, backend: 'webgpu' }),
    'device-lost',
    /the compiler gave up/,
  ).finally(() => Object.assign(GPUDevice.prototype, { pushErrorScope, popErrorScope }));
});

const swiftshader = softwareVulkan();

unless(!(driver && swiftshader) && 'it needs two Vulkan drivers', long(test))(
  'among two cards, gpu chooses one by its name',
  () => {
    const env = {
      ...process.env,
      ...swiftshader,
      VK_ICD_FILENAMES: [swiftshader, driver].map((one) => one.VK_ICD_FILENAMES).join(delimiter),
    };
    const run = (line) =>
      spawnSync(process.execPath, ['dist/cli.js', ...line.split(' ')], { env, encoding: 'utf8' });
    assert.match(run('backends').stdout, /--gpu can choose: SwiftShader.*\n.*--gpu can choose: llvmpipe/);
    const fit = 'fit docs/wine.csv --groups 1 --factors 0 --models UUUU --backend webgpu --json --gpu';
    assert.match(JSON.parse(run(`${fit} LLVM`).stdout).device, /llvmpipe/);
    assert.match(run(`${fit} RTX`).stderr, /no adapter has "RTX" in its name, of "SwiftShader.*"llvmpipe/);
    const { stdout, status } = run('backends --check --gpu llvm');
    assert.is(status, 0);
    assert.match(stdout, /webgpu: agrees with float64\n.*llvmpipe[^]*an iteration: [\d.]+ ms/);
  },
);

test.run();

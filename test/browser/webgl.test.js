import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { openLibraryPage } from '../../scripts/lib/browser.js';
import { close } from '../support/assert.js';
import { browserTest, pages, testGpu } from './gpu.js';

testGpu('webgl');

/** A new page with no WebGPU, whose WebGL device is changed by `disguise`, fits a job large enough for a GPU. */
async function fitUnderAuto(disguise, loseAtPass) {
  const page = await openLibraryPage(pages.browser);
  await page.evaluate(disguise);
  const result = await page.evaluate(async (loseAtPass) => {
    delete Navigator.prototype.gpu;
    const gpu = await import('/gpu-counters.js');
    gpu.hooks.onPass = (pass) =>
      pass === loseAtPass && gpu.devices[0].getExtension('WEBGL_lose_context').loseContext();
    const data = cwtfa.simulate({ rows: 3000, covariates: 320, groups: 20, factors: 24, df: Infinity });
    const options = { init: data.model, maxIterations: 1, slopes: 'factors' };
    const { backend, warnings, trace } = await cwtfa.fit(data, options);
    const named = await cwtfa.listBackends();
    return {
      backend,
      warnings,
      trace,
      named,
      opened: gpu.devices.length,
      expected: (await cwtfa.fit(data, { ...options, backend: 'simd' })).trace,
    };
  }, loseAtPass);
  await page.close();
  return result;
}

function asHardware() {
  const original = WebGL2RenderingContext.prototype.getParameter;
  WebGL2RenderingContext.prototype.getParameter = function (name) {
    return name === 0x9246 ? 'Test card' : original.call(this, name);
  };
}

browserTest('auto passes over a software renderer', async () => {
  const { backend, opened, warnings } = await fitUnderAuto(() => undefined);
  assert.is(backend, 'simd');
  assert.is(opened, 2, 'auto and the survey each looked at WebGL');
  assert.not.match(warnings.join(), /device/);
});

browserTest('auto passes over a half-float device, which is also refused by name', async () => {
  const halfFloat = `(${asHardware})();
    const original = WebGL2RenderingContext.prototype.getExtension;
    WebGL2RenderingContext.prototype.getExtension = function (name) { return name === 'EXT_color_buffer_float' ? null : original.call(this, name); }; 0`;
  const { backend, named } = await fitUnderAuto(halfFloat);
  assert.is(backend, 'simd');
  assert.match(named.find((status) => status.backend === 'webgl').note, /half floats/);
});

browserTest('auto takes a hardware GPU, and goes on with simd when that is lost', async () => {
  const { backend, warnings, trace, expected } = await fitUnderAuto(asHardware, 1);
  assert.is(backend, 'simd');
  assert.match(warnings.join(), /webgl device failed.*went on from its last parameters on simd/);
  close(trace, expected, 0.1);
});

browserTest("the page's own back end and tensors are as they were", async () => {
  const state = await pages.internals.evaluate(async () => {
    const { tf } = support;
    await tf.setBackend('cpu');
    const own = tf.tensor([1, 2, 3]);
    const seen = new Set();
    const watch = setInterval(() => seen.add(tf.getBackend()));
    await support.CONFORMANCE['matches dense algebra: joint tails'](support.tensor('webgl'));
    clearInterval(watch);
    return {
      seen: [...seen],
      tensors: tf.memory().numTensors,
      sum: own.sum().arraySync(),
      forward: tf.env().getBool('WEBGL_CPU_FORWARD'),
    };
  });
  assert.equal(state, { seen: ['cpu'], tensors: 1, sum: 6, forward: true });
});

for (const name of ['joint tails', 'no response and many factors', 'several chunks']) {
  browserTest(`simd with fused multiply-add matches dense algebra: ${name}`, () =>
    pages.internals.evaluate(
      (name) => support.CONFORMANCE[`matches dense algebra: ${name}`](support.simd()),
      name,
    ),
  );
}

browserTest(
  'the bundle runs wasm and cpu, and simd on Web Workers with the same result as without',
  async () => {
    const [one, two, ...others] = await pages.library.evaluate(async () => {
      const data = cwtfa.simulate({ rows: 6000, covariates: 50, groups: 3, factors: 2 });
      const results = [];
      for (const options of [{ threads: 1 }, { threads: 2 }, { backend: 'wasm' }, { backend: 'cpu' }]) {
        const { logLik, threads, device } = await cwtfa.fit(data, {
          groups: 3,
          factors: 2,
          models: 'UUUU',
          ...options,
        });
        results.push({ logLik, threads, device });
      }
      return results;
    });
    assert.equal([one.threads, two.threads], [1, 2]);
    assert.is(two.logLik, one.logLik);
    assert.match(one.device, /fused multiply-add/);
    for (const { logLik } of others) close(logLik, one.logLik, 0.1);
  },
);

test.run();

import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { close } from '../support/assert.js';
import { long } from '../support/data.js';
import { browserTest, pages } from './gpu.js';
import { testFits } from './gpu-fits.js';
import { testKernels } from './gpu-kernels.js';

testKernels('webgl');
testFits('webgl');

browserTest(
  "a caller's WebGL back end that starts after ours keeps its tensors when ours is freed",
  async () => {
    const sums = await pages.internals.evaluate(async () => {
      const { tf, openDevice } = support;
      // The first may be a parked one.
      (await openDevice('webgl')).dispose();
      const device = await openDevice('webgl');
      tf.env().set('SOFTWARE_WEBGL_ENABLED', true);
      await tf.setBackend('webgl');
      const own = tf.tidy(() => tf.ones([1000]).add(0));
      const sum = () => tf.tidy(() => own.sum().arraySync());
      const before = sum();
      device.dispose();
      const after = sum();
      own.dispose();
      return [tf.getBackend(), before, after];
    });
    assert.equal(sums, ['webgl', 1000, 1000]);
  },
);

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

long(browserTest)(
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

// The tests of whole fits, and of a device that fails in one, that WebGL and WebGPU share.
import * as assert from 'uvu/assert';
import { atLeast, atMost, close } from '../support/assert.js';
import { long, steps } from '../support/data.js';
import { browserTest, pages } from './gpu.js';

/** Fits in the page, and breaks the device at its third pass. */
const fitWithFailure = (backend, failure, options = {}, rows = 600) =>
  pages.library.evaluate(
    async ([backend, failure, options, rows]) => {
      const data = cwtfa.simulate({ rows, covariates: 8, groups: 2, factors: 1 });
      const settings = { init: data.model, tolerance: 1e-3 };
      const controller = new AbortController();
      gpu.reset();
      gpu.hooks.onPass = (pass) => {
        const device = gpu.devices.at(-1);
        if (pass !== 3) return;
        const lose = () =>
          device.destroy ? device.destroy() : device.getExtension('WEBGL_lose_context').loseContext();
        if (failure === 'abort') controller.abort();
        else if (failure === 'lost') lose();
        else if (failure === 'lost while waiting') setTimeout(lose);
        else if (device.destroy) device.popErrorScope = async () => ({ message: 'Out of memory' });
        else device.getError = () => device.OUT_OF_MEMORY;
      };
      const result = await cwtfa
        .fit(data, { ...settings, backend, signal: controller.signal, ...options })
        .catch(({ code, message }) => ({ code, message }));
      const [passes, memory] = [gpu.passes.length, gpu.counts.memory];
      return {
        ...result,
        passes,
        memory,
        expected: (await cwtfa.fit(data, { ...settings, backend: 'simd' })).logLik,
      };
    },
    [backend, failure, options, rows],
  );

export function testFits(backend) {
  long(browserTest)(
    'a search runs on the device in batches, with few shaders, and repeats exactly',
    async () => {
      const search = (on) =>
        pages.library.evaluate(
          async (on) =>
            (await import('/work-counters.js')).countSearch(
              on,
              { rows: 100, covariates: 100, groups: 2, factors: 1 },
              // The mixtures on the graph's coordinates are the CPU's, and no part of the search.
              { budget: 0.01, models: ['UUUU', 'CUUU', 'UUCU', 'CCCU', 'UFCU'], populations: 'none' },
            ),
          on,
        );
      const [first, second, onCpu] = [await search(backend), await search(backend), await search('simd')];
      assert.equal([first.found, first.ari, second.logLik], ['2, 1', 1, first.logLik]);
      atLeast(first.share, 0.8);
      assert.is(onCpu.share, 0);
      atLeast(first.mixturesPerPass, 2);
      // Those of the update's operations depend on which axes have length 1, and not on the sizes.
      atMost(first.shaders, 300);
    },
  );

  long(browserTest)(
    'a search that runs out of memory takes its unfinished jobs to a new device',
    async () => {
      const result = await fitWithFailure(
        backend,
        'memory',
        { init: undefined, groups: 2, factors: 1, models: 'UUUU', starts: 2 },
        1200,
      );
      assert.is(result.backend, backend, result.message);
      assert.match(result.warnings.join(), /ran out of memory/);
      close(result.logLik, result.expected, 0.1);
      assert.is(result.memory, 0);
    },
  );

  long(browserTest)('it ends where float64 does on the reference cases', () =>
    pages.library.evaluate(
      ([backend, steps]) => support.agreesOnSteps(cwtfa, steps, backend),
      [backend, steps],
    ),
  );
  long(browserTest)('it ends where float64 does on 2,000 × 50', () =>
    pages.library.evaluate((backend) => support.agreesOnSimulation(cwtfa, backend), backend),
  );

  long(browserTest)(
    'an iteration moves nothing of size n and compiles nothing, and five of them read back once',
    async () => {
      const count = (rows) =>
        pages.library.evaluate(
          ([backend, rows]) => gpu.countIterations(backend, { rows, covariates: 5, groups: 2, factors: 1 }),
          [backend, rows],
        );
      const [small, large] = [await count(600), await count(20_000)];
      assert.is(large.iteration.launches, small.iteration.launches);
      for (const { readBacks, launches, bytesUp, bytesDown } of [small.iteration, large.iteration]) {
        assert.is(readBacks, 0.2);
        atMost(launches, 340);
        // Less than one float32 for every second row.
        atMost(bytesUp + bytesDown, 2 * 20_000, 'bytes moved');
        atMost(5 * bytesDown, 4096, 'bytes of the status');
      }
      assert.is(large.iteration.shaders, 0);
      atMost(large.peakMemory, 2 * 4 * 20_000 * 6 + 64e6, 'device memory');
      assert.is(large.leftMemory, 0);
    },
  );

  for (const failure of ['lost', 'lost while waiting']) {
    long(browserTest)(`a device that is ${failure} gives a clear error`, async () => {
      const { code, message } = await fitWithFailure(backend, failure);
      assert.is(code, 'device-lost');
      assert.match(message, /stopped working.*auto or simd/);
    });
  }

  long(browserTest)('after running out of memory, the rows are sent on every pass', async () => {
    const result = await fitWithFailure(backend, 'memory');
    assert.is(result.backend, backend, result.message);
    assert.match(result.warnings.join(), /ran out of memory/);
    close(result.logLik, result.expected, 0.1);
    assert.is((await fitWithFailure(backend, 'memory', { deviceMemory: 0 })).code, 'out-of-memory');
  });

  long(browserTest)('the signal stops the fit and frees the device', async () => {
    const { code, passes, memory } = await fitWithFailure(backend, 'abort');
    assert.equal({ code, passes, memory }, { code: 'aborted', passes: 3, memory: 0 });
  });

  long(browserTest)('it fits from its own starts in a Worker, twice at once', async () => {
    const results = await pages.library.evaluate(async (backend) => {
      const source = `import * as cwtfa from '${location.origin}/cwtfa.browser.js';
        const run = async (seed) => {
          const data = cwtfa.simulate({ rows: 500, covariates: 8, groups: 2, factors: 1, seed });
          const [result, expected] = await Promise.all(['${backend}', 'simd'].map((backend) => cwtfa.fit(data, { backend, groups: 2, factors: 1, models: 'UUUU', starts: 2 })));
          return { ...result, expected: expected.logLik };
        };
        Promise.all([run(1), run(2)]).then(postMessage, (error) => postMessage([{ backend: String(error) }]));`;
      const worker = new Worker(URL.createObjectURL(new Blob([source], { type: 'text/javascript' })), {
        type: 'module',
      });
      return new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
    }, backend);
    for (const result of results) {
      assert.is(result.backend, backend);
      assert.match(result.device, /swiftshader/i);
      assert.match(result.warnings.join(), /software renderer/);
      close(result.logLik, result.expected, 0.1);
    }
  });
}

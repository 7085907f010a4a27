// What `auto` makes of a WebGL device that is slow, wrong or lost.
import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BROWSER } from '../../scripts/build/bundles.js';
import { openLibraryPage } from '../../scripts/lib/browser.js';
import { close } from '../support/assert.js';
import { long } from '../support/data.js';
import { browserTest, pages } from './gpu.js';

/** The work from which `auto` tries a GPU takes a software one minutes, so this bundle tries it for any. */
async function eagerBundle() {
  const eager = ({ path }) => ({
    loader: 'ts',
    contents: readFileSync(path, 'utf8').replace(/WORTH_A_TRIAL = [\w.]+/, 'WORTH_A_TRIAL = 0'),
  });
  const { outputFiles } = await build({
    ...BROWSER,
    entryPoints: ['src/index.ts'],
    bundle: true,
    format: 'esm',
    write: false,
    plugins: [
      { name: 'eager', setup: ({ onLoad }) => onLoad({ filter: /choose\.ts$/ }, eager) },
      ...(BROWSER.plugins ?? []),
    ],
  });
  return { '/cwtfa.browser.js': outputFiles[0].text };
}

/** A new page with no WebGPU, whose WebGL device is changed by `disguise`, fits under `auto`. `fast` stops the clock while the device works. */
async function fitUnderAuto(disguise, { loseAtPass, fast, large } = {}) {
  const page = await openLibraryPage(pages.browser, large ? {} : await eagerBundle());
  await page.evaluate(disguise);
  const result = await page.evaluate(
    async ([loseAtPass, fast, large]) => {
      delete Navigator.prototype.gpu;
      const gpu = await import('/gpu-counters.js');
      let [time, readBacks] = [0, 0];
      if (fast)
        performance.now = () => {
          time += gpu.counts.readBacks === readBacks ? 1000 : 0;
          readBacks = gpu.counts.readBacks;
          return time;
        };
      gpu.hooks.onPass = (pass) =>
        pass === loseAtPass && gpu.devices[0].getExtension('WEBGL_lose_context').loseContext();
      const sizes = large
        ? { covariates: 320, groups: 20, factors: 24 }
        : { covariates: 100, groups: 3, factors: 2 };
      const data = cwtfa.simulate({ rows: large ? 3000 : 600, ...sizes, df: Infinity });
      const options = { init: data.model, maxIterations: large ? 0 : 1, slopes: 'factors' };
      const { backend, warnings, trace } = await cwtfa.fit(data, options);
      const named = await cwtfa.listBackends();
      const onCpu = fast ? await cwtfa.fit(data, { ...options, backend: 'simd' }) : undefined;
      return {
        backend,
        warnings,
        trace,
        named,
        passes: gpu.passes.length,
        opened: gpu.devices.length,
        expected: onCpu?.trace,
      };
    },
    [loseAtPass, fast, large],
  );
  await page.close();
  return result;
}

function asHardware() {
  const original = WebGL2RenderingContext.prototype.getParameter;
  WebGL2RenderingContext.prototype.getParameter = function (name) {
    return name === 0x9246 ? 'Test card' : original.call(this, name);
  };
}

long(browserTest)('auto passes over a software renderer', async () => {
  const { backend, opened, warnings } = await fitUnderAuto(() => undefined, { large: true });
  assert.is(backend, 'simd');
  assert.is(opened, 2, 'auto and the survey each looked at WebGL');
  assert.not.match(warnings.join(), /device/);
});

long(browserTest)('auto passes over a half-float device, which is also refused by name', async () => {
  const halfFloat = `(${asHardware})();
    const original = WebGL2RenderingContext.prototype.getExtension;
    WebGL2RenderingContext.prototype.getExtension = function (name) { return name === 'EXT_color_buffer_float' ? null : original.call(this, name); }; 0`;
  const { backend, named } = await fitUnderAuto(halfFloat);
  assert.is(backend, 'simd');
  assert.match(named.find((status) => status.backend === 'webgl').note, /half floats/);
});

const TRIAL_PASSES = 6;

long(browserTest)('auto times a hardware GPU, and passes over one that is slower than the CPU', async () => {
  const { backend, warnings, passes } = await fitUnderAuto(asHardware);
  assert.equal([backend, passes], ['simd', TRIAL_PASSES]);
  assert.not.match(warnings.join(), /device/);
});

/** Adds a thousandth too much to the moments. */
function withWrongKernel() {
  const original = WebGL2RenderingContext.prototype.shaderSource;
  WebGL2RenderingContext.prototype.shaderSource = function (shader, code) {
    original.call(this, shader, code.replace('sum += weight * value;', 'sum += 1.001 * weight * value;'));
  };
}

long(browserTest)('auto goes on with simd when a kernel is wrong, and says so', async () => {
  const { backend, warnings, passes } = await fitUnderAuto(`(${asHardware})(); (${withWrongKernel})(); 0`);
  assert.equal([backend, passes], ['simd', 0]);
  assert.match(
    warnings.join(),
    /webgl device gives wrong numbers.*the moments are off by 0.001.*simd did the work/,
  );
});

/** Changes one kernel, where `isHit` says so of its code. */
const withChange = (isHit, from, to) => `{
  const original = WebGL2RenderingContext.prototype.shaderSource;
  WebGL2RenderingContext.prototype.shaderSource = function (shader, code) {
    original.call(this, shader, (${isHit})(code) ? code.replace('${from}', '${to}') : code);
  }; } 0`;

long(browserTest)(
  'the check covers the update, and the kernels for more factors once they are needed',
  async () => {
    const refusalWith = async (change, factors) => {
      const page = await openLibraryPage(pages.browser);
      await page.evaluate(change);
      const message = await page.evaluate((factors) => {
        const data = cwtfa.simulate({ rows: 100, covariates: 30, groups: 1, factors });
        return cwtfa.fit(data, { init: data.model, backend: 'webgl', maxIterations: 1 }).then(
          () => 'none',
          ({ message }) => message,
        );
      }, factors);
      await page.close();
      return message;
    };
    assert.match(
      await refusalWith(
        withChange(() => true, '1.0 / sqrt(max', '1.01 / sqrt(max'),
        1,
      ),
      /values for the updated/,
    );
    const forTwelve = withChange(
      (code) => code.includes('factor11'),
      'sum += weight * value;',
      'sum += 1.01 * weight * value;',
    );
    assert.match(await refusalWith(forTwelve, 10), /values for the moments/);
  },
);

/** Stretches the errors, but not on rows as narrow as those of the check. */
function withKernelWrongOnWideRows() {
  const original = WebGL2RenderingContext.prototype.shaderSource;
  WebGL2RenderingContext.prototype.shaderSource = function (shader, code) {
    const wrong = code.replace(
      /(for \(int j = 0; j < (sizes\d\.\w); j\+\+\) \{\s+vec4 e = errorOf\(i, c, j\))/,
      '$1 * ($2 > 20 ? 1.1 : 1.0)',
    );
    original.call(this, shader, wrong);
  };
}

long(browserTest)('auto fits again on simd when the winner proves wrong', async () => {
  const disguise = `(${asHardware})(); (${withKernelWrongOnWideRows})(); 0`;
  const { backend, warnings, trace, expected } = await fitUnderAuto(disguise, { fast: true });
  assert.equal([backend, trace], ['simd', expected]);
  assert.match(warnings.join(), /webgl device gives wrong numbers \(the fit's mean log-density/);
});

long(browserTest)('auto goes on with simd when a shader does not link', async () => {
  const { backend, warnings } = await fitUnderAuto(
    `(${asHardware})(); WebGL2RenderingContext.prototype.getProgramParameter = () => false; 0`,
  );
  assert.is(backend, 'simd');
  assert.match(warnings.join(), /webgl device failed \(Failed to link/);
});

long(browserTest)('auto takes a faster GPU, and goes on with simd when that is lost', async () => {
  const { backend, warnings, trace, expected, passes } = await fitUnderAuto(asHardware, {
    fast: true,
    loseAtPass: TRIAL_PASSES + 1,
  });
  assert.is(passes, TRIAL_PASSES + 1);
  assert.is(backend, 'simd');
  assert.match(warnings.join(), /webgl device failed.*began again on simd/);
  close(trace, expected, 0.1);
});

test.run();

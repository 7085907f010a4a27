// The browser and its two pages, in which the tests of WebGL and WebGPU run.
import { build } from 'esbuild';
import { test } from 'uvu';
import { BROWSER } from '../../scripts/build/bundles.js';
import { browserPath, launch, openLibraryPage } from '../../scripts/lib/browser.js';
import { buildCounters } from '../../scripts/lib/build-counters.js';
import { requiring } from '../support/data.js';

export const browserTest = requiring(browserPath, 'no Chromium is on the PATH', test);

/** `library` has only the published bundle; `internals` has the engines, built from the source. */
export const pages = {};

test.before(async () => {
  if (!browserPath) return;
  const { outputFiles } = await build({
    ...BROWSER,
    entryPoints: ['test/support/in-browser.js'],
    bundle: true,
    format: 'esm',
    write: false,
    logLevel: 'error',
  });
  const agreement = await build({
    entryPoints: ['test/support/agreement.js'],
    bundle: true,
    format: 'esm',
    write: false,
  });
  pages.browser = await launch();
  pages.internals = await openLibraryPage(pages.browser, { '/support.js': outputFiles[0].text });
  pages.library = await openLibraryPage(pages.browser, {
    '/agreement.js': agreement.outputFiles[0].text,
    '/work-counters.js': await buildCounters(),
  });
  await pages.internals.evaluate(
    `import('/support.js').then((module) => void (globalThis.support = module))`,
  );
  await pages.library.evaluate(
    `Promise.all([import('/agreement.js'), import('/gpu-counters.js')]).then(([a, b]) => void Object.assign(globalThis, { support: a, gpu: b }))`,
  );
});
test.after(() => pages.browser?.close());

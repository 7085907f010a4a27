// The benchmark's runs in a browser, which may use the machine's GPU.
import { fs } from 'zx';
import { browserPath, launch, openLibraryPage } from '../lib/browser.js';
import { buildCounters } from '../lib/build-counters.js';

async function inPage(files, work) {
  const browser = await launch({ software: false });
  try {
    return await work(await openLibraryPage(browser, files));
  } finally {
    await browser.close();
  }
}

export async function browserBackends() {
  if (!browserPath) return [];
  const statuses = await inPage({}, (page) => page.evaluate(() => cwtfa.listBackends()));
  return statuses
    .filter(({ backend, available }) => available && ['simd', 'webgl', 'webgpu'].includes(backend))
    .map((status) => ({ ...status, backend: `browser ${status.backend}` }));
}

export function fitInBrowser({ stem, rows, covariates, options }, backend, timeout) {
  return inPage({ '/x': fs.readFileSync(`${stem}.x`), '/y': fs.readFileSync(`${stem}.y`) }, (page) =>
    page.evaluate(
      async ([shape, options, timeout]) => {
        const [data, y] = await Promise.all(
          ['/x', '/y'].map(async (path) => new Float64Array(await (await fetch(path)).arrayBuffer())),
        );
        const started = performance.now();
        try {
          const { clusters, passes, device } = await cwtfa.fit(
            { x: { data, shape }, y },
            { ...options, signal: AbortSignal.timeout(1000 * timeout) },
          );
          return { seconds: (performance.now() - started) / 1000, clusters, passes, device };
        } catch (error) {
          if (error.code === 'aborted') return undefined;
          throw error;
        }
      },
      [[rows, covariates], { ...options, backend }, timeout],
    ),
  );
}

/** What an iteration costs at the device: for the standard job, for three times its rows, with twenty factors and with missing cells. The counts hold on any GPU. */
export async function countGpuWork(backends, { rows, covariates }, design) {
  const results = [];
  for (const backend of backends) {
    const { factors: usual } = design;
    for (const [count, factors, missing] of [
      [rows, usual],
      [3 * rows, usual],
      [rows / 5, 20],
      [rows / 5, usual, 'fit'],
    ]) {
      const sizes = { ...design, rows: count, covariates, factors };
      const counts = await inPage({}, (page) =>
        page.evaluate(
          async ([backend, sizes, missing]) =>
            (await import('/gpu-counters.js')).countIterations(backend, sizes, { missing }),
          [backend, sizes, missing],
        ),
      );
      results.push({ backend, rows: count, covariates, factors, missing, ...counts });
    }
  }
  return results;
}

/** Small enough for a software device. */
const SEARCHES = [
  { rows: 100, covariates: 300, groups: 2, factors: 1 },
  { rows: 3000, covariates: 10, groups: 3, factors: 2 },
];

/** What a whole default search costs at the device, and what it leaves to the CPU. */
export async function countGpuSearches(backends) {
  const files = { '/work-counters.js': await buildCounters() };
  const results = [];
  for (const backend of backends) {
    for (const sizes of SEARCHES) {
      const counts = await inPage(files, (page) =>
        page.evaluate(
          async ([backend, sizes]) => (await import('/work-counters.js')).countSearch(backend, sizes),
          [backend, sizes],
        ),
      );
      results.push({ backend, ...sizes, ...counts });
    }
  }
  return results;
}

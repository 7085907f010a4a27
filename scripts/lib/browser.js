// Chromium, a server for it, and software GPUs. The tests and the benchmarks share this.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { chromium } from 'playwright-core';
import { fs, which } from 'zx';

/** The browser in CWTFA_BROWSER, or one on the PATH; null if there is none. */
export const browserPath =
  process.env.CWTFA_BROWSER ||
  (['chromium', 'chromium-browser', 'google-chrome']
    .map((name) => which.sync(name, { nothrow: true }))
    .find(Boolean) ??
    null);

/** Without `software`, the browser may use the machine's GPU. */
export function launch({ software = true, webgpu = true } = {}) {
  const gpu = software
    ? ['--use-angle=swiftshader', '--use-webgpu-adapter=swiftshader', '--disable-gpu-compositing']
    : ['--enable-gpu', '--ignore-gpu-blocklist', '--enable-features=Vulkan'];
  const quiet = [
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    '--no-first-run',
  ];
  return chromium.launch({
    executablePath: browserPath,
    args: [...(webgpu ? ['--enable-unsafe-webgpu'] : []), '--enable-unsafe-swiftshader', ...gpu, ...quiet],
  });
}

/** The variables under which Dawn in Node finds Chromium's software Vulkan driver, if that is here. */
export function softwareVulkan() {
  const folders = browserPath ? [dirname(fs.realpathSync(browserPath)), '/usr/lib/chromium'] : [];
  const driver = folders.map((folder) => `${folder}/vk_swiftshader_icd.json`).find(fs.existsSync);
  return driver && { VK_ICD_FILENAMES: driver, LD_LIBRARY_PATH: dirname(driver) };
}

const TYPES = { js: 'text/javascript', css: 'text/css', html: 'text/html', wasm: 'application/wasm' };

/** Serves `files` (URL path to content), and then the files of `folder`, on the loopback address. */
export async function serve({ files = {}, folder, isolated = false }) {
  const server = createServer((request, response) => {
    const path = new URL(request.url, 'http://localhost').pathname.replace(/\/$/, '/index.html');
    const body =
      files[path] ?? (folder && fs.existsSync(folder + path) ? fs.readFileSync(folder + path) : undefined);
    const isolation = isolated
      ? { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' }
      : {};
    response
      .writeHead(body === undefined ? 404 : 200, {
        'Content-Type': TYPES[path.split('.').pop()] ?? 'text/plain',
        ...isolation,
      })
      .end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    close: () => server.close().closeAllConnections(),
  };
}

/** A blank page that has the browser bundle as `cwtfa`, and may import `files` too. */
export async function openLibraryPage(browser, files = {}, isolated = true) {
  const served = {
    '/index.html': '<!doctype html><link rel="icon" href="data:,">',
    '/gpu-counters.js': fs.readFileSync('scripts/lib/gpu-counters.js'),
    ...files,
  };
  const server = await serve({ files: served, folder: 'dist', isolated });
  const page = await browser.newPage();
  page.on('close', server.close);
  await page.goto(server.url);
  await page.evaluate(`import('/cwtfa.browser.js').then((module) => void (globalThis.cwtfa = module))`);
  return page;
}

/** The same for Mesa's lavapipe, whose manifest is in CWTFA_LAVAPIPE. Dawn refuses that of Debian 12, so `.ci/run` takes conda-forge's. */
export const lavapipe = () =>
  process.env.CWTFA_LAVAPIPE && {
    VK_ICD_FILENAMES: process.env.CWTFA_LAVAPIPE,
    XDG_RUNTIME_DIR: process.env.XDG_RUNTIME_DIR ?? tmpdir(),
  };

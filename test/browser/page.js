// Drives the page as a user does.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { browserPath, launch } from '../../scripts/lib/browser.js';
import { atMost } from '../support/assert.js';
import { startServer } from '../support/command.js';
import { requiring } from '../support/data.js';

export const browserTest = requiring(browserPath, 'no Chromium is on the PATH', test);
let browser;
export let server;
// WebGPU's shaders take a software device long to compile, and have tests of their own.
test.before(
  async () =>
    browserPath && ([browser, server] = await Promise.all([launch({ webgpu: false }), startServer()])),
);
test.after(() => (server?.stop(), browser?.close()));

/** Any error on the page, and any request to another origin, fails the test. CWTFA_SCREENSHOTS names a folder for pictures. */
export async function visit(url, width, work, javaScriptEnabled = true) {
  const page = await browser.newPage({ viewport: { width, height: 900 }, javaScriptEnabled });
  const problems = [];
  page.setDefaultTimeout(90_000);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  page.on(
    'request',
    (request) =>
      (request.method() !== 'GET' || !request.url().replace('blob:', '').startsWith(url)) &&
      problems.push(request.url()),
  );
  await page.goto(url);
  const look = async (state) => {
    atMost(await page.evaluate(() => document.documentElement.scrollWidth), width, `the width of ${state}`);
    if (process.env.CWTFA_SCREENSHOTS)
      await page.screenshot({
        path: join(process.env.CWTFA_SCREENSHOTS, `${state}-${width}.png`),
        fullPage: true,
      });
  };
  await work(page, look);
  await page.close();
  assert.equal(problems, []);
}

export async function download(page, name) {
  const [file] = await Promise.all([page.waitForEvent('download'), page.click(`[data-download="${name}"]`)]);
  return readFileSync(await file.path(), 'utf8');
}

export const shows = (page, selector, text) =>
  page.locator(selector).filter({ hasText: text }).first().waitFor();

export const role = (page, column) => page.getByLabel(`Role of ${column}`, { exact: true });

/** Opens whatever hides each field. */
export async function setFields(page, values) {
  for (const [name, value] of Object.entries(values)) {
    const field = page.locator(`#field-${name}`);
    const isMenu = await field.evaluate(
      (node) => (node.closest('details')?.setAttribute('open', ''), node.tagName === 'SELECT'),
    );
    await (isMenu ? field.selectOption(value) : field.fill(value));
  }
}

/** Drops files and folders from the disk, as the desktop does. */
export async function dropPaths(page, ...files) {
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files, dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver', 'drop'])
    await session.send('Input.dispatchDragEvent', { type, x: 100, y: 100, data });
}

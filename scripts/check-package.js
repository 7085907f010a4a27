// Installs the package outside the checkout and uses it as a newcomer would.
// With --git it installs from the last commit's git URL instead of from `npm pack`.
import assert from 'node:assert/strict';
import { delimiter } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'vite';
import { $, argv, fs, tempdir } from 'zx';
import { browserPath, launch, serve } from './lib/browser.js';
import { findPython } from './lib/peers.js';

const folder = tempdir();
const inApp = $({ cwd: folder, quiet: true });

const FIT = `const data = simulate({ rows: 5000, covariates: 40 });
  const options = { groups: 3, factors: 2, models: 'UUUU', threads: 2 };
  const fits = [await fit(data, options), await fit(data, { ...options, backend: 'wasm' })];
  const { report } = await import('cwtfa/report');
  const drawn = (await report(fits[0], data)).includes('<svg');
  const outcome = JSON.stringify([...fits.map((one) => [one.backend, one.threads, adjustedRandIndex(one.clusters, data.clusters) > 0.99]), drawn]);`;
const EXPECTED = '[["simd",2,true],["wasm",1,true],true]';

async function pack() {
  const [{ filename }] = Object.values(
    await $({ quiet: true })`npm pack --ignore-scripts --json --pack-destination ${folder}`.json(),
  );
  const tarball = `${folder}/${filename}`;
  await $`npx publint run ${tarball} --strict`;
  await $`npx attw ${tarball} --profile esm-only --format ascii`;
  return tarball;
}

async function checkNode() {
  await fs.writeFile(
    `${folder}/node.js`,
    `import { adjustedRandIndex, fit, simulate } from 'cwtfa/node'; ${FIT} console.log(outcome);`,
  );
  assert.equal((await inApp`node node.js`).stdout.trim(), EXPECTED);
  const { stdout } =
    await inApp`npx --no cwtfa simulate | npx --no cwtfa fit - --response y --truth cluster --groups 3 --factors 2 --models UUUU --out out`;
  assert.match(stdout, /ARI (1\.00|0\.99)/);
  assert.match(await fs.readFile(`${folder}/out/report.html`, 'utf8'), /<svg/);
  assert.match(
    (await inApp`npx --no cwtfa backends --check`).stdout,
    /^```\ncwtfa \d[^]*webgl: not available/,
  );
}

async function checkBench() {
  const { results } = JSON.parse(
    (await inApp`npx --no cwtfa bench --rows 500 --covariates 8 --backends wasm --json`).stdout,
  );
  assert.deepEqual(
    results.map(({ backend }) => backend),
    ['simd', 'wasm'],
  );
}

/** The estimators must find the command beside themselves where they were shipped, and on the path once pip has moved them. */
async function checkPython() {
  const python = (await findPython())?.command;
  if (!python) return console.log('skipped: the Python estimators (no Python has scikit-learn)');
  const [shipped, installed] = [`${folder}/node_modules/cwtfa/scripts/python`, `${folder}/site-packages`];
  await inApp`${python} -m pip install --quiet --no-index --no-deps --no-build-isolation --target ${installed} ${shipped}`;
  const script = `import cwtfa, sklearn.datasets
print(len(set(cwtfa.CwtfaClusterer(groups=3, factors=1, models="UUUU").fit_predict(sklearn.datasets.load_iris().data))))`;
  const path = `${folder}/node_modules/.bin${delimiter}${process.env.PATH}`;
  for (const settings of [{ PYTHONPATH: shipped }, { PYTHONPATH: installed, PATH: path }])
    assert.equal(
      (await inApp({ env: { ...process.env, ...settings } })`${python} -c ${script}`).stdout,
      '3\n',
    );
}

async function checkTypes() {
  const source = `import { fit, readData, type FitResult } from 'cwtfa/node';
    import { report } from 'cwtfa/report';
    export const result: FitResult = await fit(await readData('a.csv'), { groups: [2, 3], models: ['UUUU'] });
    export const page: string = await report(result, await readData('a.csv'));
    // @ts-expect-error There is no such model.
    await fit({ x: [[1]] }, { models: ['UUUX'] });`;
  await fs.writeFile(`${folder}/typed.ts`, source);
  await inApp`node ${process.cwd()}/node_modules/typescript/bin/tsc --noEmit --strict --module nodenext --target es2022 typed.ts`;
}

async function checkVite() {
  await fs.writeFile(
    `${folder}/index.html`,
    '<!doctype html><link rel="icon" href="data:,"><script type="module" src="/app.js"></script>',
  );
  await fs.writeFile(
    `${folder}/app.js`,
    `import { adjustedRandIndex, fit, simulate } from 'cwtfa'; (async () => { ${FIT} return outcome; })().catch(String).then((text) => (document.title = text));`,
  );
  await build({ root: folder, logLevel: 'error', build: { minify: false } });
  if (!browserPath) return console.log('skipped: running the Vite app (no Chromium is on the PATH)');
  const [browser, server] = await Promise.all([
    launch(),
    serve({ folder: `${folder}/dist`, isolated: true }),
  ]);
  try {
    const page = await browser.newPage();
    await page.goto(server.url);
    await page.waitForFunction(() => document.title !== '', null, { timeout: 120_000 });
    assert.equal(await page.title(), EXPECTED);
  } finally {
    server.close();
    await browser.close();
  }
}

try {
  // A project's own, older versions of the optional peers must not stand in the way.
  const dependencies = { bullmq: '5', ioredis: '5' };
  await fs.writeJson(`${folder}/package.json`, { private: true, type: 'module', dependencies });
  await inApp`npm install --prefer-offline --no-audit --no-fund ${argv.git ? `git+${pathToFileURL('.')}` : await pack()}`;
  await checkNode();
  await checkBench();
  await checkPython();
  await checkTypes();
  await checkVite();
  console.log(
    'The installed package works from the command line, in Node, in Python, in TypeScript and in a Vite app.',
  );
} finally {
  await fs.remove(folder);
}

import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import Papa from 'papaparse';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { browserPath, launch, serve } from '../scripts/lib/browser.js';
import { findPython } from '../scripts/lib/peers.js';
import { CLI } from './support/command.js';
import { long, posix, requiring, scratch } from './support/data.js';

const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (path) => readFileSync(path, 'utf8');
const blocks = (page, language) =>
  [...read(page).matchAll(new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``, 'g'))].map((match) => match[1]);

// The examples run in a copy of what they need, so that they write nothing into the checkout.
for (const folder of ['node_modules', 'bin']) mkdirSync(join(scratch, folder));
for (const [target, link] of [
  ['.', 'node_modules/cwtfa'],
  ['node_modules/zx', 'node_modules/zx'],
  ['node_modules/vega-datasets', 'node_modules/vega-datasets'],
  ['docs', 'docs'],
  ['dist', 'dist'],
])
  symlinkSync(resolve(target), join(scratch, link), 'junction');
writeFileSync(join(scratch, 'bin/cwtfa'), `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`, {
  mode: 0o755,
});

function run(command, words = []) {
  const { status, stdout, stderr } = spawnSync(command, words, {
    cwd: scratch,
    encoding: 'utf8',
    shell: words.length === 0,
    env: { ...process.env, PATH: join(scratch, 'bin') + delimiter + process.env.PATH },
  });
  assert.is(status, 0, `${words.at(-1) ?? command}\n${stderr}`);
  return stdout;
}

run(process.execPath, ['docs/penguins.js']);

const runScript = (code) => run(process.execPath, ['--input-type=module', '-e', code]);

const runCommands = (page) =>
  blocks(page, 'sh')
    .flatMap((block) => block.split('\n'))
    .filter((line) => /^cwtfa (?!serve)/.test(line))
    .map((line) => run(line.replace('cwtfa', `"${process.execPath}" "${CLI}"`)));

test("the README's first command fits the penguins, with a regression that explains them", () => {
  assert.match(blocks('README.md', 'sh')[0], /^npm run example .*\nnpm test /);
  const command = JSON.parse(read('package.json')).scripts.example.split(' && ').at(-1);
  assert.match(
    run(command),
    /^3 groups in 342 rows[^]*this model +0\.84.*\n.*ridge regression +0\.76[^]* 0\.50, 0\.63 and 0\.49\.\n[^]*Known classes: ARI 0\.95/,
  );
  assert.ok(existsSync(join(scratch, 'results/report.html')));
});

long(test)("the library's example runs", () =>
  assert.match(runScript(blocks('docs/library.md', 'js')[0]), /^\[ \d \] \[ \d{4}\.\d+ \]/),
);

long(test)("the README's program runs", () =>
  assert.match(runScript(blocks('README.md', 'js')[0]), /^[UC]{4} .*\[[^]*\d{4}\.\d+/),
);

for (const page of [
  'README.md',
  'docs/command-line.md',
  'docs/uncertainty.md',
  'docs/prediction.md',
  'docs/populations.md',
  'docs/examples.md',
])
  long(test)(`the commands in ${page} run`, () => assert.ok(runCommands(page).length > 1));

/** Runs a page's blocks in order. Each block of text must be in the latest output, or in a file that `files` names. */
function follow(page, files = []) {
  let output = '';
  for (const [, language, code] of read(page).matchAll(/```(\w+)\n([^]*?)```/g)) {
    if (language === 'sh') output = run(code.trim()) + files.map((file) => read(join(scratch, file))).join();
    else if (language === 'js') output = runScript(code);
    else if (language === 'csv') writeFileSync(join(scratch, 'new.csv'), code);
    else for (const line of code.trimEnd().split('\n')) assert.ok(output.includes(line), line);
  }
  return output;
}

posix(long(test))("the tutorial's commands print what it shows", () => {
  const { data } = Papa.parse(follow('docs/tutorial.md').trim(), { header: true });
  const shown = read('docs/tutorial.md').match(/^\| \d.*/gm);
  assert.equal(
    data.map((row) => ['population', 'fitted', 'lower', 'upper'].map((name) => Number(row[name]).toFixed(0))),
    shown.map((line) => line.match(/\d+/g)),
  );
  assert.match(read(join(scratch, 'labelled/rows.csv')), /,population_name\n.*,Adelie\n/);
});

posix(long(test))('the analysis for a paper gives the tables and the study that it shows', () =>
  assert.match(follow('docs/paper.md', ['paper/criteria.md', 'paper/parameters.md']), /10% wild rows/),
);

posix(long(test))('the scripted example gives results and an error', () =>
  assert.match(
    runScript(blocks('docs/examples.md', 'js')[0]),
    /UCCU seed 1: ARI 0\.\d\d in [^]*XXXX invalid-option/,
  ),
);

const python = (await findPython())?.command;
const hasAnnData = python && spawnSync(python, ['-c', 'import anndata, pandas']).status === 0;
const withPython = requiring(hasAnnData, 'no Python has scikit-learn and AnnData', posix(long(test)));
const runPython = (code) =>
  run(python, ['-B', '-c', `import sys; sys.path.insert(0, "node_modules/cwtfa/scripts/python")\n${code}`]);

/** Sparse counts of three kinds of cell, each of which has twenty genes of its own and one that stands out. */
const CELLS = `import anndata, numpy, scipy.sparse
random, kind = numpy.random.default_rng(0), numpy.arange(600) % 3
rates = numpy.full((3, 2500), 0.2)
for k in range(3):
    rates[k, 20 * k : 20 * k + 20] = [60] + 19 * [4]
counts = random.poisson(rates[kind] * random.uniform(0.5, 2, (600, 1))).astype("float32")
cells = anndata.AnnData(scipy.sparse.csr_matrix(counts), obs={"kind": kind})
cells.var_names = [f"gene{j}" for j in range(2500)]
cells.write_h5ad("cells.h5ad")`;

withPython("the AnnData example puts the kinds of cell into obs, and names each one's gene", () => {
  runPython(CELLS);
  const markers = runPython(blocks('docs/python.md', 'python')[0]);
  assert.equal(markers.match(/gene\d+/g).sort(), ['gene0', 'gene20', 'gene40']);
  const agreement = runPython(`import anndata, sklearn.metrics
obs = anndata.read_h5ad("labelled.h5ad").obs
print(sklearn.metrics.adjusted_rand_score(obs.kind, obs.population))`);
  assert.is(Number(agreement), 1);
});

withPython('the regression in Python is cross-validated, and has coefficients with intervals', () =>
  assert.match(
    runPython(blocks('docs/python.md', 'python')[1]),
    /^0\.8\d\n.* estimate +se +lower +upper\n[^]*\[\[/,
  ),
);

requiring(
  spawnSync('Rscript', ['--version']).status === 0,
  'R is not installed',
  posix(long(test)),
)('the recipe for R joins the populations back', () =>
  assert.match(
    run('Rscript', ['-e', blocks('docs/examples.md', 'r')[0].trim().replaceAll('\n', '; ')]),
    /\n *Gentoo +0 +123 +0\n$/,
  ),
);

requiring(
  browserPath,
  'no Chromium is on the PATH',
  long(test),
)('the example page fits in a Worker on WebGL', async () => {
  const [browser, server] = await Promise.all([
    launch(),
    serve({ files: { '/index.html': blocks('docs/examples.md', 'html')[0] }, folder: 'dist' }),
  ]);
  try {
    const page = await browser.newPage();
    await page.goto(server.url);
    const output = page.locator('output').filter({ hasNotText: 'Fitting' });
    assert.match(
      await output.textContent({ timeout: 120_000 }),
      /^1000 of 2000 rows are in group 2, on .*SwiftShader/,
    );
  } finally {
    server.close();
    await browser.close();
  }
});

test('every file that the table of the algorithm names is there', () => {
  const [, table] = /### Where each part is[^|]*([^#]*)/.exec(read('docs/model.md'));
  const lines = table.trim().split('\n').slice(2);
  assert.ok(lines.length > 10);
  for (const line of lines)
    for (const [, path] of line.matchAll(/`([\w./-]+)`/g)) assert.ok(existsSync(path), path);
});

test('every link in the docs leads to a file and a heading', () => {
  const anchorsOf = (page) =>
    read(page)
      .match(/^#+ .*/gm)
      .map((heading) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .trim()
          .replaceAll(' ', '-'),
      );
  for (const page of PAGES) {
    for (const [, file, anchor] of read(page).matchAll(/\]\(([^)#]*)(?:#([^)]+))?\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      assert.ok(
        existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)),
        `${page} links to ${file}#${anchor}`,
      );
    }
  }
});

test.run();

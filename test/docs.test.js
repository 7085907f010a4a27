import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { browserPath, launch, serve } from '../scripts/lib/browser.js';
import { findPython } from '../scripts/lib/peers.js';
import { CLI } from './support/command.js';
import { long, posix, requiring, scratch, unless } from './support/data.js';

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
  'docs/examples.md',
])
  long(test)(`the commands in ${page} run`, () => assert.ok(runCommands(page).length > 1));

long(test)("the tutorial's commands print what it shows", () => {
  const [outputs, shown] = [runCommands('docs/tutorial.md'), blocks('docs/tutorial.md', 'text')];
  assert.is(outputs.length, shown.length);
  shown.forEach((block, at) =>
    block.split('\n').forEach((line) => assert.ok(outputs[at].includes(line), line)),
  );
});

posix(long(test))('the scripted example gives results and an error', () =>
  assert.match(
    runScript(blocks('docs/examples.md', 'js')[0]),
    /UCCU seed 1: ARI 0\.\d\d in [^]*XXXX invalid-option/,
  ),
);

const python = (await findPython())?.command;
const RECIPES = {
  python: [python && spawnSync(python, ['-c', 'import pandas']).status === 0, python, '-c'],
  r: [spawnSync('Rscript', ['--version']).status === 0, 'Rscript', '-e'],
};
for (const [language, [isThere, program, flag]] of Object.entries(RECIPES))
  unless(!isThere && 'it is not installed', posix(long(test)))(
    `the recipe for ${language} joins the populations back`,
    () =>
      assert.match(
        run(program, [
          flag,
          blocks('docs/examples.md', language)[0]
            .trim()
            .replaceAll('\n', language === 'r' ? '; ' : '\n'),
        ]),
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

import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, readdirSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CLI } from './support/command.js';
import { long, scratch } from './support/data.js';

const read = (path) => readFileSync(path, 'utf8');
const blocks = (page, language) =>
  [...read(page).matchAll(new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``, 'g'))].map((match) => match[1]);

// The examples run in a copy of what they need, so that they write nothing into the checkout.
mkdirSync(join(scratch, 'node_modules'));
for (const [target, link] of [
  ['.', 'node_modules/cwtfa'],
  ['docs', 'docs'],
  ['dist', 'dist'],
])
  symlinkSync(resolve(target), join(scratch, link), 'junction');

function run(command, words = []) {
  const { status, stdout, stderr } = spawnSync(command, words, {
    cwd: scratch,
    encoding: 'utf8',
    shell: words.length === 0,
  });
  assert.is(status, 0, `${words.at(-1) ?? command}\n${stderr}`);
  return stdout;
}

test("the README's first command fits the wine example", () => {
  assert.match(blocks('README.md', 'sh')[0], /^npm run example .*\nnpm test /);
  const command = JSON.parse(read('package.json')).scripts.example.split(' && ').at(-1);
  assert.match(run(command), /on 178 rows and 12 covariates[^]*Known classes: ARI/);
  assert.ok(existsSync(join(scratch, 'results/report.html')));
});

for (const [page, examples] of Object.entries({ 'README.md': 1, 'docs/library.md': 2 })) {
  test(`the library examples in ${page} run`, () => {
    const outputs = blocks(page, 'js').map((code) =>
      run(process.execPath, ['--input-type=module', '-e', code]),
    );
    assert.match(outputs[0], /\d/);
    assert.not.match(outputs[0], /NaN|undefined/);
    assert.is(outputs.length, examples);
  });
}

for (const page of ['README.md', 'docs/command-line.md', 'docs/uncertainty.md']) {
  (page === 'README.md' ? test : long(test))(`the commands in ${page} run`, () => {
    const lines = blocks(page, 'sh')
      .flatMap((block) => block.split('\n'))
      .filter((line) => /^cwtfa (?!serve)/.test(line));
    assert.ok(lines.length > 1);
    for (const line of lines) run(line.replace('cwtfa', `"${process.execPath}" "${CLI}"`));
  });
}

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
  for (const page of [
    'README.md',
    ...readdirSync('docs')
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ]) {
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

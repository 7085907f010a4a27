import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { which } from 'zx';
import { parseSizes } from '../src/options/typed-options.js';
import { findColumns } from '../src/data/columns.js';
import { commandFor } from '../src/options/flags-text.js';
import { refuses } from './support/assert.js';
import { long, posix, scratch } from './support/data.js';

/** A copy of the project that is not built, under a name that needs quoting, with the installed packages linked. */
function freshCopy() {
  const root = join(scratch, 'my prøject (1)');
  for (const name of [
    'src',
    'kernels',
    'scripts',
    'docs',
    'test',
    'package.json',
    'package-lock.json',
    'tsconfig.json',
  ])
    cpSync(name, join(root, name), { recursive: true, filter: (path) => !path.endsWith('.generated.js') });
  mkdirSync(join(root, 'node_modules'));
  for (const name of readdirSync('node_modules').filter(
    (one) => !['.cache', '.package-lock.json'].includes(one),
  ))
    symlinkSync(resolve('node_modules', name), join(root, 'node_modules', name));
  writeFileSync(join(root, 'node_modules/.package-lock.json'), '{}');
  utimesSync(join(root, 'package-lock.json'), 0, 0);
  return root;
}

long(posix(test))(
  "the git install's build and the README's commands need only Node and npm on the PATH",
  () => {
    const [cwd, bin] = [freshCopy(), join(scratch, 'bin')];
    mkdirSync(bin);
    symlinkSync(process.execPath, join(bin, 'node'));
    symlinkSync(which.sync('npm'), join(bin, 'npm'));
    // npm itself needs a shell for scripts. On Windows that is cmd.exe, which it also finds by its full path.
    const env = {
      PATH: bin,
      HOME: scratch,
      npm_config_script_shell: '/bin/sh',
      npm_config_update_notifier: 'false',
    };
    const npm = (...words) => {
      const { status, stdout, stderr } = spawnSync('npm', words, { cwd, env, encoding: 'utf8' });
      assert.is(status, 0, stdout + stderr);
      return stdout;
    };
    npm('run', 'prepare');
    assert.ok(existsSync(join(cwd, 'dist/types/src/index.d.ts')));
    assert.match(npm('run', 'example'), /Known classes: ARI/);
    assert.match(npm('test', '--', 'runner'), /^1 passed, 0 failed, 0 skipped$/m);
  },
);

test('the command that repeats a run is quoted for the shells of its system', () => {
  const options = { covariates: ['a', 'b, c'], response: "it's", out: 'my results\\', na: ['-99'] };
  assert.is(
    commandFor('C:\\data\\a.csv', options, true),
    String.raw`cwtfa fit C:\data\a.csv --covariates "a,b\, c" --response "it's" --out "my results\\" --na -99`,
  );
  assert.is(
    commandFor('a b.csv', options, false),
    String.raw`cwtfa fit 'a b.csv' --covariates 'a,b\, c' --response 'it'\''s' --out 'my results\' --na -99`,
  );
});

test('lists whose commas PowerShell turned into spaces are read, or the error says to quote them', async () => {
  assert.equal(parseSizes('groups', '2 4 6:7'), [2, 4, 6, 7]);
  await refuses(() => findColumns(['a b'], ['a', 'b']), 'unknown-column', /in quotes: "a,b"/);
});

test.run();

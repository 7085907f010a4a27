// The command line reads what it has written, and loses no result.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, readdirSync, watch } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CLI, cwtfa, start } from '../support/command.js';
import { fileOf, long, posix, scratch, unless } from '../support/data.js';

const NAMED = '--groups 2 --factors 1 --models UUUU';
const fixture = (name) => `test/fixtures/options/${name}`;
let folders = 0;

function fitted(line) {
  const out = join(scratch, `out-${++folders}`);
  const { status, stderr } = cwtfa(`fit ${line} --out ${out}`);
  assert.is(status, 0, stderr);
  return { model: join(out, 'model.json'), rows: readFileSync(join(out, 'rows.csv'), 'utf8'), stderr };
}

const clustersIn = (text) => text.split('\n').map((line) => line.split(',')[1]);

test('a level that begins like a formula stays text, and is read back', () => {
  const { model } = fitted(`${fixture('plus.csv')} --categorical grade ${NAMED}`);
  for (const command of [`impute ${model} ${fixture('plus.csv')}`, `simulate ${model} --rows 50`]) {
    const input = cwtfa(command).stdout;
    assert.match(input, /,'\+ve/);
    const { status, stderr } = cwtfa(`predict ${model} -`, { input });
    assert.is(status, 0, stderr);
    assert.not.match(stderr, /has not seen/);
  }
});

test('predict reads the matrix of the model, unless another is named', () => {
  const file = fixture('layers.h5ad');
  const { model, rows } = fitted(
    `${file} --matrix layers/counts --normalize total --transform log1p ${NAMED}`,
  );
  const { stdout, stderr } = cwtfa(`predict ${model} ${file}`);
  assert.equal(clustersIn(stdout), clustersIn(rows));
  assert.match(stderr, /read as the model's own was, with --matrix layers\/counts/);
  assert.not.equal(cwtfa(`predict ${model} ${file} --matrix X`).stdout, stdout);
});

test("the model's layout and missing codes apply to a file like its own, and give way to another", () => {
  const rows = readFileSync(fixture('cnt1.csv'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  rows[3][1] = '-99';
  const own = fileOf(['1;2;3;4;5', ...rows.map((row) => row.join(';'))].join('\n'));
  const fit = fitted(`${own} --skip 1 --delimiter ; --na va=-99,X=-1 ${NAMED}`);
  assert.equal(clustersIn(cwtfa(`predict ${fit.model} ${own}`).stdout), clustersIn(fit.rows));
  const other = cwtfa(`predict ${fit.model} ${fileOf(rows.map((row) => row.slice(1)).join('\n'))}`);
  assert.equal(clustersIn(other.stdout), clustersIn(fit.rows));
  assert.match(other.stderr, /was read with .*--skip 1.*, and this one without/);
});

test("init's batch column is used, and not called left out", () => {
  const { model } = fitted(`${fixture('init-old.csv')} --adjust plate ${NAMED}`);
  const { stderr } = fitted(`${fixture('init-new.csv')} --init ${model} --truth cls`);
  assert.match(stderr, /has not seen "p3"/);
  assert.not.match(stderr, /Left out/);
});

for (const signal of ['SIGINT', 'SIGTERM'])
  (signal === 'SIGINT' ? posix(test) : posix(long(test)))(
    `${signal} during the writing of --out lets it finish`,
    async () => {
      const file = fileOf(cwtfa('simulate --rows 20000 --covariates 3 --groups 2 --factors 1').stdout);
      const out = join(scratch, signal);
      mkdirSync(out);
      const child = start(
        `fit ${file} --init cluster --factors 1 --models UUUU --max-iterations 1 --out ${out}`,
      );
      const watcher = watch(
        out,
        (_, name) => name.startsWith('.model.json') && (child.kill(signal), watcher.close()),
      );
      child.stdout.resume();
      assert.equal(await once(child, 'close'), [0, null]);
      assert.ok(child.killed);
      assert.equal(readdirSync(out).sort(), [
        'candidates.csv',
        'criteria.csv',
        'criteria.md',
        'markers.csv',
        'model.json',
        'parameters.csv',
        'parameters.md',
        'report.html',
        'rows.csv',
      ]);
      assert.is(readFileSync(join(out, 'rows.csv'), 'utf8').split('\n').length, 20_002);
    },
  );

unless(process.platform !== 'linux' && 'only Linux enforces ulimit -v', test)(
  'under ulimit -v the message names the limit, and its remedy works',
  () => {
    const limited = (NODE_OPTIONS) =>
      spawnSync(
        'sh',
        ['-c', `ulimit -v 4000000; "$0" "$1" fit docs/wine.csv ${NAMED}`, process.execPath, CLI],
        {
          encoding: 'utf8',
          env: { ...process.env, NODE_OPTIONS },
        },
      );
    const { status, stderr } = limited('');
    if (status !== 0)
      assert.match(stderr, /ulimit -v limits this process to 4.1 GB.*--disable-wasm-trap-handler/);
    assert.is(limited('--disable-wasm-trap-handler').status, 0);
  },
);

test.run();

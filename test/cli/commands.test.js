import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readFileSync,
  readdirSync,
  writeFileSync,
} from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { adjustedRandIndex, fit, parseModel, readData } from 'cwtfa/node';
import Papa from 'papaparse';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { atLeast, close, withoutScript } from '../support/assert.js';
import { CLI, cwtfa, start, startServer } from '../support/command.js';
import { fileOf, long, posix, scratch, sharedPath, unless, withShared } from '../support/data.js';

const csv = (text) => Papa.parse(text, { skipEmptyLines: true, delimiter: ',' }).data;
const simulated = cwtfa('simulate --rows 150 --covariates 4 --groups 2 --factors 1 --seed 2').stdout;
const lines = simulated.trim().split('\n');
const holed = fileOf(lines.map((line, i) => (i === 3 ? line.replace(/^[^,]+/, 'NA') : line)).join('\n'));
const QUICK = '--response y --truth cluster --groups 2 --factors 1 --models UUUU';
const out = join(scratch, 'out');
const first = cwtfa(
  `fit ${holed} --response y --truth cluster --groups 1:3 --factors 1 --models uuuu,CCUU --out ${out}`,
);
const outputOf = (name, folder = out) => readFileSync(join(folder, name), 'utf8');

for (const backend of ['simd', 'wasm']) {
  withShared(test)(`the voles give -1822.55 and ARI 0.95 on ${backend}`, () => {
    const { stdout } = cwtfa(
      `fit ${sharedPath('data/voles.csv')} --response Age --truth Species --groups 2 --factors 1 --models CCUU --backend ${backend}`,
    );
    assert.match(stdout, new RegExp(`log-likelihood -1822.55[^]*on ${backend}[^]*ARI 0.95`));
  });
}

test('the summary leads with the groups, and names the model, its rival and the classes', () => {
  assert.is(first.status, 0, first.stderr);
  assert.match(
    first.stdout,
    /^2 groups in 149 rows[^]*ν[^]*UUUU with 2 groups and 1 factor[^]*runner-up[^]*Regression of y[^]*ARI \d\.\d\d\n +class +group 1 +group 2/,
  );
  assert.match(first.stderr, /Left out 1 row of 150/);
  assert.not.match(first.stdout, /Best/);
  const listing = cwtfa('fit docs/wine.csv --groups 1:2 --factors 1 --models UUUU --candidates');
  assert.match(listing.stdout, /Best of 2 candidates[^]*Best for each number of groups/);
});

test('--out writes its files, with a line for every input row', () => {
  assert.equal(readdirSync(out), [
    'candidates.csv',
    'coefficients.csv',
    'criteria.csv',
    'criteria.md',
    'markers.csv',
    'model.json',
    'parameters.csv',
    'parameters.md',
    'report.html',
    'rows.csv',
  ]);
  const rows = csv(outputOf('rows.csv'));
  assert.equal(rows[0], [
    'row',
    'cluster',
    'probability_1',
    'probability_2',
    'tail_weight',
    'outlier',
    'fitted',
    'score_1',
    'population',
    'population_probability_1',
    'population_probability_2',
  ]);
  assert.equal([rows.length, rows[3]], [151, ['3', ...Array(10).fill('')]]);
  assert.is(csv(outputOf('candidates.csv')).length, 7);
  assert.is(parseModel(outputOf('model.json')).response, 'y');
});

test('--json prints the result without its rows, also from gzipped standard input', async () => {
  const data = await readData(fileOf(simulated), { response: 'y', truth: 'cluster' });
  const expected = await fit(data, { groups: 2, factors: 1, models: 'UUUU' });
  const result = JSON.parse(cwtfa(`fit - ${QUICK} --json`, { input: gzipSync(simulated) }).stdout);
  assert.equal(
    [result.rows, result.ari, Object.keys(result.seconds), result.backend, result.clusters],
    [150, adjustedRandIndex(expected.clusters, data.truth), ['read', 'fit'], 'simd', undefined],
  );
  assert.equal(
    [result.model, result.candidates],
    [expected.model, expected.candidates.map((one) => ({ ...one, ari: result.ari }))],
  );
});

test('--init takes a model or a column', () => {
  const run = (flags) => JSON.parse(cwtfa(`fit ${holed} --response y --json ${flags}`).stdout);
  close(
    run(`--ignore cluster --init ${out}/model.json`).logLik,
    run('--init cluster --factors 1 --models UUUU').logLik,
    0.02,
  );
});

const numbersIn = (text) =>
  csv(text)
    .slice(1)
    .map((row) => row.map(Number));

test('predict matches columns by name, and uses the response of each row that has one', () => {
  const predict = (change) =>
    cwtfa(`predict ${out}/model.json -`, {
      input: csv(readFileSync(holed, 'utf8'))
        .map(change)
        .map((row) => row.join(';'))
        .join('\r\n'),
    }).stdout;
  const withResponse = numbersIn(predict((row) => row.map((cell) => cell.toUpperCase()).reverse()));
  // Only a prediction has the column `extrapolated`, which follows `population`.
  close(
    withResponse.map((row) => row.toSpliced(9, 1)),
    numbersIn(outputOf('rows.csv')),
    1e-8,
  );
  const without = numbersIn(predict((row) => row.slice(0, 4)));
  close(
    without.map((row) => row[6]),
    withResponse.map((row) => row[6]),
    1e-8,
    'fitted',
  );
  assert.not.equal(without[0], withResponse[0]);
  const mixed = numbersIn(predict((row, i) => (i === 1 ? [...row.slice(0, 4), '', row[5]] : row)));
  assert.equal(mixed, [without[0], ...withResponse.slice(1)]);
});

test('simulate draws from a saved model, with the true groups', () => {
  const drawn = cwtfa(`simulate ${out}/model.json --rows 200`).stdout;
  assert.equal(csv(drawn)[0], ['x1', 'x2', 'x3', 'x4', 'y', 'cluster']);
  const predicted = csv(cwtfa(`predict ${out}/model.json -`, { input: drawn }).stdout);
  atLeast(csv(drawn).filter((row, i) => row[5] === predicted[i][1]).length, 195);
});

const MISUSES = [
  [`fit ${holed} --grups 2`, /Did you mean --groups/],
  [`fit ${holed} --response yy`, /Did you mean "y"/],
  [`fit ${holed} --groups 1:99999999999`, /limit of 200/],
  [`fit ${holed} --groups two`, /range such as 1:4/],
  [`fit ${holed} --seed x`, /a number/],
  [`fit ${holed} --memory-limit lots`, /500MB/],
  [`fit ${holed} --backend webgl`, /browser/],
  [`fit ${holed} --out ${holed}/inside`, /Cannot write/],
  [`fit ${out}/rows.csv --out ${out}`, /rows.csv there is an input/],
  [`fit ${mkdtempSync(join(scratch, 'empty-'))}`, /it is a folder with no files/],
  [`predict ${holed} ${holed}`, /not a cwtfa model/],
  [`simulate ${out}/model.json --groups 2`, /saved one/],
  ['fot', /Did you mean fit/],
];

for (const [line, message] of MISUSES) {
  test(`bad usage exits with 2 and ${message}`, () => {
    const { status, stdout, stderr } = cwtfa(line);
    assert.equal([status, stdout], [2, '']);
    assert.match(stderr, message);
    assert.not.match(stderr, /\n +at /);
  });
}

long(test)("users' text stays text", () => {
  const header = [
    '__proto__',
    '<img src=x onerror=alert(1)>',
    '=cmd()',
    'red\x1b[31m',
    '</style>\x9b',
    'class',
    'id',
  ].join();
  const file = fileOf(
    [
      header,
      ...lines.slice(1).map((line, i) => `${line.slice(0, -1)}@<b>${line.at(-1)}\x07,=HYPERLINK(${i})`),
    ].join('\n'),
    process.platform === 'win32' ? '&lt.csv' : '<i>.csv',
  );
  const folder = join(scratch, 'hostile');
  const run = cwtfa(
    `fit ${file} --response 5 --labels class --truth class --id id --factors 1 --models UUUU --out ${folder}`,
  );
  assert.is(run.status, 0, run.stderr);
  assert.is(parseModel(outputOf('model.json', folder)).covariates[0], '__proto__');
  const tables = [
    outputOf('rows.csv', folder),
    cwtfa(`predict ${folder}/model.json ${file} --id id`).stdout,
    cwtfa(`simulate ${folder}/model.json --rows 3`).stdout,
  ];
  for (const cell of tables.flatMap(csv).flat()) assert.not.match(cell, /^[=@]/);
  const texts = [
    run.stdout,
    run.stderr,
    ...tables,
    cwtfa(`fit ${file} --response zz`).stderr,
    cwtfa(`fit ${file} --labels class --models UUUU --json`).stdout,
  ];
  for (const text of texts)
    assert.ok(
      text.length > 0 && ![...'\x1b\x9b\x07'].some((code) => text.includes(code)),
      text.slice(0, 300),
    );
  assert.not.match(
    withoutScript(outputOf('report.html', folder)).replace(/aria-label="[^"]*"/g, ''),
    /<(img|i|script)\b|@<b>/,
  );
  assert.match(outputOf('report.html', folder), /&lt;img src=x/);
});

/** Runs a long search, and presses Ctrl-C once it shows progress. */
async function interrupted(folder) {
  const child = start(`fit docs/wine.csv --response alcohol --search full --starts 40 --out ${folder}`);
  const run = { stdout: '', stderr: '' };
  for (const name of Object.keys(run)) child[name].on('data', (text) => (run[name] += text));
  child.stderr.on('data', (text) => /: \d+%/.test(text) && !child.killed && child.kill('SIGINT'));
  assert.equal(await once(child, 'close'), [1, null]);
  return run;
}

long(posix(test))(
  'Ctrl-C writes the best result so far, marked as partial, and never over a finished run',
  async () => {
    const folder = join(scratch, 'interrupted');
    assert.match((await interrupted(folder)).stdout, /^PARTIAL RESULT/);
    assert.is(parseModel(outputOf('model.json', folder)).partial, true);
    assert.match(outputOf('report.html', folder), /Partial result/);
    assert.match(outputOf('candidates.csv', folder), /the search was stopped/);

    const finished = cwtfa(
      `fit docs/wine.csv --groups 2 --factors 1 --models CCCU --bootstrap 5 --quiet --out ${folder}`,
    );
    assert.match(
      finished.stderr,
      /Replaced the earlier model\.json, candidates\.csv, .*rows\.csv and report\.html in/,
    );
    const files = () => ['model.json', 'parameters.csv', 'rows.csv'].map((name) => outputOf(name, folder));
    const before = files();
    const { stderr } = await interrupted(folder);
    assert.equal(files(), before);
    assert.ok(stderr.includes(`this partial result is in ${join(folder, 'partial')}.`), stderr);
    assert.is(parseModel(outputOf('model.json', join(folder, 'partial'))).partial, true);
  },
);

test('a winner on the edge prints a next command that runs', () => {
  const edge = cwtfa('fit docs/wine.csv --groups 1:2 --factors 1 --models CCCU');
  assert.match(edge.stderr, /2 groups, the most that were tried/);
  const [, next] = /To go on:\n +cwtfa (.*)/.exec(edge.stdout);
  assert.is(next, 'fit docs/wine.csv --groups 2:5 --factors 1 --models CCCU --seed 1');
  assert.match(cwtfa(next).stdout, /with [345] groups/);
});

test('a closed pipe ends the command quietly', async () => {
  const child = start('simulate --rows 1000000000');
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  child.stdout.once('data', () => child.stdout.destroy());
  assert.equal([await once(child, 'close'), stderr], [[0, null], '']);
});

const linuxTest = unless(!existsSync('/dev/full') && 'this system has no /dev/full', test);

linuxTest('a full disk gives a plain message', () => {
  const { status, stderr } = cwtfa('simulate', { stdio: ['ignore', openSync('/dev/full', 'w'), 'pipe'] });
  assert.equal(
    [status, stderr],
    [1, 'error: Cannot write the output: the disk is full. Free some space, or send it elsewhere.\n'],
  );
});

linuxTest('a write that fails leaves the earlier files as they were', () => {
  const folder = join(scratch, 'limited');
  mkdirSync(folder);
  writeFileSync(join(folder, 'model.json'), 'earlier');
  const { status, stdout, stderr } = spawnSync(
    'sh',
    ['-c', `ulimit -f 8; exec "${process.execPath}" "${CLI}" fit ${holed} ${QUICK} --out ${folder}`],
    { encoding: 'utf8' },
  );
  assert.equal([status, readdirSync(folder), outputOf('model.json', folder)], [1, ['model.json'], 'earlier']);
  assert.match(stderr, /error: Cannot write to .*Free some space/);
  assert.match(stdout, /Known classes/);
});

long(test)('--memory-limit gives the same files, and leaves no temporary one', () => {
  const file = fileOf(cwtfa('simulate --rows 9000 --covariates 40 --groups 2 --factors 1').stdout);
  const temporary = join(scratch, 'tmp');
  mkdirSync(temporary);
  const [held, streamed] = ['', ' --memory-limit 128MB'].map((flag, at) => {
    const { device } = JSON.parse(
      cwtfa(`fit ${file} ${QUICK} --json --out ${scratch}/m${at}${flag}`, {
        env: { TMPDIR: temporary, TEMP: temporary },
      }).stdout,
    );
    return {
      device,
      files: ['model.json', 'rows.csv'].map((name) => outputOf(name, `${scratch}/m${at}`)).join(),
    };
  });
  assert.match(streamed.device, /streamed from disk/);
  assert.ok(held.files === streamed.files);
  assert.equal(readdirSync(temporary), []);
});

test('backends lists every back end, with a remedy for those that are missing', () => {
  const statuses = JSON.parse(cwtfa('backends --json').stdout);
  assert.equal(
    statuses.map(({ backend }) => backend),
    ['simd', 'tensorflow', 'webgpu', 'webgl', 'wasm', 'cpu'],
  );
  assert.equal(
    [0, 3, 4, 5].map((at) => statuses[at].available),
    [true, false, true, true],
  );
  assert.match(statuses[3].note, /cwtfa serve/);
});

test("serve gives the site's own files, on the loopback address alone", async () => {
  const { url, stop } = await startServer();
  const statusOf = async (path, headers) =>
    (await once(get(url, { path, headers, agent: false }), 'response'))[0].resume().statusCode;
  try {
    assert.match(url, /^http:\/\/127\.0\.0\.1:/);
    const paths = ['/', '/site/page.js', '/cli.js', '/../package.json', '/site/%2e%2e/cli.js'];
    assert.equal(await Promise.all(paths.map((path) => statusOf(path))), [200, 200, 404, 404, 404]);
    assert.is(await statusOf('/', { host: 'other.example' }), 403);
  } finally {
    stop();
  }
});

test('--json gives the version and the seed, and any error', () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  const answer = (line) => {
    const { status, stdout } = cwtfa(`${line} --json`);
    return { status, ...JSON.parse(stdout) };
  };
  const fitted = answer('fit docs/wine.csv --groups 1 --factors 0 --models CCCC --seed 7');
  assert.equal([fitted.status, fitted.version, fitted.seed], [0, version, 7]);
  for (const [line, code, message] of [
    ['fit docs/wine.csv --response alcohl', 'unknown-column', /alcohol/],
    ['fit docs/wine.csv --k 3', 'invalid-option', /^unknown option '--k'[^]*--groups/],
    ['test-groups absent.csv', 'invalid-file', /absent\.csv/],
  ]) {
    const failed = answer(line);
    assert.equal([failed.status, failed.version, failed.error.code], [2, version, code]);
    assert.match(failed.error.message, message);
  }
});

test.run();

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parseModel } from 'cwtfa';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { browserPath, launch, serve } from '../../scripts/lib/browser.js';
import { atLeast, atMost } from '../support/assert.js';
import { cwtfa, startServer } from '../support/command.js';
import { fileOf, requiring, scratch } from '../support/data.js';
import { parquet, workbook } from '../support/writers.js';

const browserTest = requiring(browserPath, 'no Chromium is on the PATH', test);
let browser, server;
test.before(async () => browserPath && ([browser, server] = await Promise.all([launch(), startServer()])));
test.after(() => (server?.stop(), browser?.close()));

/** Any error on the page, and any request to another origin, fails the test. CWTFA_SCREENSHOTS names a folder for pictures. */
async function visit(url, width, work) {
  const page = await browser.newPage({ viewport: { width, height: 900 } });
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

async function download(page, name) {
  const [file] = await Promise.all([page.waitForEvent('download'), page.click(`[data-download="${name}"]`)]);
  return readFileSync(await file.path(), 'utf8');
}

const shows = (page, selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();

browserTest('the example is fitted on WebGL, explored, downloaded and predicted', () =>
  visit(server.url, 1200, async (page, look) => {
    await look('empty');
    await page.click('#example');
    await shows(page, '#preview', '178 rows and 14 columns');
    await page.uncheck('#preview input[value=ash]');
    for (const [name, value] of Object.entries({ groups: '2:3', factors: '2', models: 'ccuu, UFCU' }))
      await page.fill(`[name=${name}]`, value);
    await page.selectOption('[name=backend]', 'webgl');
    await look('preview');
    await page.click('#fit');
    await shows(page, '#status', /%.*Running on webgl: .*SwiftShader/);
    await look('running');
    await shows(page, '#status', /Fitted in .* on webgl/);
    atLeast(await page.locator('#report svg').count(), 8);
    await look('result');

    const saved = await download(page, 'model.json');
    const model = parseModel(saved);
    assert.equal(
      [model.model, model.covariates.length, model.covariates.includes('ash')],
      ['CCUU', 11, false],
    );
    const rows = await download(page, 'rows.csv');
    assert.match(await download(page, 'report.html'), /^<!doctype html>[^]*CCUU with[^]*<svg/);
    assert.is((await download(page, 'candidates.csv')).trim().split('\n').length, 5);

    await page.locator('a:has(rect)').filter({ hasText: 'UFCU with 3 groups' }).click();
    await shows(page, '#report .lead', 'The model is UFCU with 3 groups');
    await shows(page, '#report svg', 'Common factor 1');
    assert.is(parseModel(await download(page, 'model.json')).model, 'UFCU');
    await look('candidate');

    await page.setInputFiles('#model-file', fileOf(saved, 'model.json'));
    await shows(page, '#report', 'Predictions for 178 rows');
    const clustersIn = (text) => text.split('\n').map((line) => line.split(',')[1]);
    assert.equal(clustersIn(await download(page, 'rows.csv')), clustersIn(rows));
    await look('prediction');
  }),
);

browserTest('it works by keyboard at phone width, on a plain static host', async () => {
  const host = await serve({ folder: 'dist' });
  await visit(host.url, 375, async (page, look) => {
    const tabTo = async (selector) => {
      for (
        let presses = 0;
        !(await page.evaluate((wanted) => document.activeElement.matches(wanted), selector));
        presses++
      ) {
        atMost(presses, 60, `presses of Tab to reach ${selector}`);
        await page.keyboard.press('Tab');
      }
    };
    await tabTo('#example');
    await page.keyboard.press('Enter');
    await shows(page, '#preview', '178 rows');
    for (const [name, text] of Object.entries({ groups: '3', factors: '2', models: 'UUUU,CCUU\n' })) {
      await tabTo(`[name=${name}]`);
      await page.keyboard.type(text);
    }
    await shows(page, '#status', /Fitted in .* on simd/);
    await look('result');
    await tabTo('[data-candidate][aria-pressed=false]');
    await page.keyboard.press('Enter');
    await shows(page, '#report', 'This is not the best fit');
  }).finally(host.close);
});

browserTest('holes, ticked categories, predictors and rounding are fitted', () =>
  visit(server.url, 1200, async (page, look) => {
    const lines = readFileSync('test/fixtures/mixed.csv', 'utf8').trim().split('\n');
    const cells = lines.map((line, i) =>
      line
        .split(',')
        .slice(2, 11)
        .map((cell, j) => (j === 1 && i % 7 === 1 ? '' : cell)),
    );
    await page.setInputFiles('#file', fileOf(cells.join('\n'), 'holed.csv'));
    await shows(page, '#preview', '500 rows');
    await page.selectOption('[name=response]', 'spend');
    await page.check('#preview input[value=region]');
    await page.uncheck('#preview input[value=dose]');
    await page.click('#options summary');
    const fields = {
      groups: '2',
      factors: '1',
      models: 'UUUU',
      predictors: 'x1, sex, dose',
      rounding: 'x3=0.5',
    };
    for (const [name, value] of Object.entries(fields)) await page.fill(`[name=${name}]`, value);
    await page.click('#fit');
    await shows(page, '#report', /2 groups in 500 rows[^]*The categories/);
    await look('mixed');
    const { covariates, categorical, predictors, rounding } = parseModel(await download(page, 'model.json'));
    const namesOf = (list) => list.map(({ name }) => name);
    assert.equal(
      [covariates.length, namesOf(categorical), namesOf(predictors), rounding],
      [5, ['region'], ['x1', 'sex', 'dose'], { x3: 0.5 }],
    );
  }),
);

browserTest('a search is cancelled, and keeps its best fit so far', () =>
  visit(server.url, 1200, async (page, look) => {
    await page.click('#example');
    await page.click('#options summary');
    await page.selectOption('[name=search]', 'full');
    await page.click('#fit');
    await shows(page, '#status', /Improving the fits/);
    await page.click('#cancel');
    await shows(page, '#report', 'Partial result');
    await shows(page, '#status', 'Cancelled after');
    await look('cancelled');
  }),
);

browserTest('every format can be dropped, and bad input gets a clear message', () =>
  visit(server.url, 1200, async (page, look) => {
    const drop = (name, content) =>
      page.evaluate(
        ([name, bytes]) => {
          const dataTransfer = new DataTransfer();
          dataTransfer.items.add(new File([Uint8Array.from(bytes)], name));
          document
            .querySelector('#drop')
            .dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
        },
        [name, [...Buffer.from(content)]],
      );
    const table = [
      [5, 2],
      [7, 1],
      [3, 9],
    ];
    const files = {
      'a.csv.gz': Buffer.concat([gzipSync('<b>a</b>,b\n5,2\n'), gzipSync('7,1\n3,9')]),
      'a.xlsx': await workbook({ Data: [['a', 'b'], ...table] }),
      'a.parquet': parquet(['a', 'b'], table),
    };
    for (const [name, content] of Object.entries(files)) {
      await drop(name, content);
      await shows(page, '#preview', `${name} has 3 rows and 2 columns`);
      assert.is(await page.locator('#preview b').count(), 0);
    }
    await drop('unclear.csv', 'a;b\n1,234;5\n2,500;7\n');
    await shows(page, '#data-error', /"1,234" on line 2.*Decimal mark/);
    await page.click('text=File format');
    await look('bad-file');
    await page.selectOption('[name=decimal]', ',');
    await shows(page, '#preview', 'has 2 rows');
    await page.setInputFiles('#file', fileOf('a,b\n1,2\n2l4.8,3\n4,5\n'));
    await shows(page, '#preview', 'has 3 rows');
    await page.click('#fit');
    await shows(page, '#fit-error', /Line 3, column 1.*2l4.8/);
    await look('bad-cell');
    await page.fill('[name=groups]', 'many');
    await page.click('#fit');
    await shows(page, '#fit-error', /range such as 1:4/);
    await page.setInputFiles('#model-file', fileOf('{}'));
    await shows(page, '#fit-error', /not a cwtfa model/);
  }),
);

const REPORTS = {
  wine: [
    'docs/wine.csv --response alcohol --truth cultivar --groups 1:4 --factors 1,2 --models UUUU,CCUU,UFCU,CCCC',
    /Principal component 1/,
  ],
  tall: [
    '--rows 30000 --covariates 3 --groups 10 --factors 1',
    /random sample of 2,\d+ of the 30,000 rows/,
    '--groups 10 --factors 1 --models UUUU --init cluster',
  ],
  wide: [
    '--rows 90 --covariates 4000 --groups 2',
    /20 strongest of 4,000 covariates/,
    '--factors 2 --models UUUU --init cluster',
  ],
  line: [
    '--rows 200 --covariates 1 --groups 2',
    /The data as they are/,
    '--groups 2 --models UUUU --truth cluster',
  ],
};

for (const [name, [input, text, flags]] of Object.entries(REPORTS)) {
  browserTest(`the ${name} report is small, opens offline and fits a phone`, async () => {
    const out = join(scratch, name);
    const { status, stderr } = flags
      ? cwtfa(`fit - --response y ${flags} --out ${out}`, { input: cwtfa(`simulate ${input}`).stdout })
      : cwtfa(`fit ${input} --out ${out}`);
    assert.is(status, 0, stderr);
    const report = readFileSync(join(out, 'report.html'), 'utf8');
    atMost(Buffer.byteLength(report), 2e6);
    assert.not.match(report, /NaN|undefined|<script|src=|href=/);
    for (const width of [1200, 375]) {
      await visit(`file://${out}/report.html`, width, async (page, look) => {
        assert.match(await page.innerText('body'), text);
        await look(`report-${name}`);
      });
    }
  });
}

browserTest('a guessed identifier is unticked, a tick overrules that, and missing codes have a field', () =>
  visit(server.url, 1200, async (page) => {
    const lines = Array.from({ length: 40 }, (_, i) => [
      100 + 3 * i,
      i === 5 ? -99 : (i * 37) % 23,
      (i * 11) % 17,
    ]);
    await page.setInputFiles('#file', fileOf(['user_id,a,b', ...lines].join('\n'), 'coded.csv'));
    await shows(page, '#preview th', 'identifier');
    await page.click('summary:text("File format")');
    await page.fill('[name=na]', '-99');
    await page.locator('[name=na]').blur();
    await shows(page, '#preview th', '1 missing');
    assert.not.ok(await page.isChecked('#preview input[value=user_id]'));
    await page.check('#preview input[value=user_id]');
    await page.fill('[name=groups]', '1');
    await page.click('#fit');
    await shows(page, '#report', 'Clustered on user_id, a, b.');
  }),
);

test.run();

// The page never gives up a result, a table or its roles before their replacement is ready.
import { mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cwtfa } from '../support/command.js';
import { fileOf, long, scratch } from '../support/data.js';
import { browserTest, download, dropPaths, role, server, setFields, shows, visit } from './page.js';

const WINE = readFileSync('docs/wine.csv', 'utf8');
const QUICK = { groups: '2:3', factors: '1', models: 'UUUU' };
const SLOW = { groups: '2:6', factors: '0:3', models: '', search: 'full', seed: '2' };

/** Fits the example, and returns its saved model. */
async function fitWine(page) {
  await page.click('#example');
  await shows(page, '#preview', '178 rows');
  await role(page, 'ash').selectOption('none');
  await setFields(page, QUICK);
  await page.click('#fit');
  await shows(page, '#status', 'Fitted in');
  return download(page, 'model.json');
}

async function setFormat(page, values) {
  await setFields(page, values);
  await page.locator(`#field-${Object.keys(values).at(-1)}`).blur();
}

long(browserTest)('a bad file or setting leaves the table, its roles and the result', () =>
  visit(server.url, 1200, async (page, look) => {
    const saved = await fitWine(page);
    async function isAllKept() {
      await shows(page, '#preview', 'wine.csv has 178 rows and 14 columns');
      assert.is(await role(page, 'ash').inputValue(), 'none');
      assert.is(await download(page, 'model.json'), saved);
    }
    for (const [content, message] of [
      [await page.screenshot(), /not a table|not text|binary/],
      ['', /has no rows/],
      ['a,b\n1,2\n', /has 1 row/],
    ]) {
      await dropPaths(page, fileOf(content));
      await shows(page, '#data-error', message);
      await look('refused');
      await isAllKept();
    }
    await setFormat(page, { skip: 'two' });
    await shows(page, '#data-error', /“Lines to skip” is "two"/);
    await isAllKept();
    await setFormat(page, { skip: '' });
    await page.locator('#running').waitFor({ state: 'hidden' });
    await setFormat(page, { delimiter: ';' });
    await shows(page, '#preview', /1 column, as read with Delimiter: Semicolon/);
    await setFormat(page, { delimiter: '' });
    await isAllKept();

    await dropPaths(page, fileOf('a,b\n5,2\n7,1\n3,9\n', 'next.csv'));
    await shows(page, '#earlier-result', 'wine.csv');
    await look('earlier');
    assert.is(await download(page, 'model.json'), saved);
    assert.is((await download(page, 'imputed.csv')).trim().split('\n').length, 179);
  }),
);

long(browserTest)('a run keeps the finished result, and says that it is busy', () =>
  visit(server.url, 1200, async (page, look) => {
    const saved = await fitWine(page);
    await setFields(page, SLOW);
    await page.click('#fit');
    await shows(page, '#status', /Improving the fits/);
    for (const control of ['[data-download="model.json"]', '#candidate'])
      assert.ok(await page.isDisabled(control));
    await dropPaths(page, fileOf(WINE));
    await shows(page, '#data-error', 'still busy');
    await look('busy');
    await page.click('#cancel');
    await shows(page, '#status', 'The finished result is kept');
    await look('kept');
    assert.is(await download(page, 'model.json'), saved);
    await page.click('#show-partial');
    await shows(page, '#report', 'Partial result');
    assert.ok(JSON.parse(await download(page, 'model.json')).partial);
  }),
);

long(browserTest)('the menu names what is shown, and a test goes with its columns', () =>
  visit(server.url, 1200, async (page) => {
    const saved = await fitWine(page);
    const chosen = await page.inputValue('#candidate');
    await setFields(page, { groups: '1', replicates: '9999' });
    await page.click('#test');
    await page.locator('#candidate').evaluate((menu) => {
      menu.selectedIndex = 1;
      menu.dispatchEvent(new Event('change'));
    });
    await shows(page, '#fit-error', 'still busy');
    await page.click('#cancel');
    await page.locator('#running').waitFor({ state: 'hidden' });
    assert.equal([await page.inputValue('#candidate'), await download(page, 'model.json')], [chosen, saved]);

    await setFields(page, { replicates: '19' });
    await page.click('#test');
    await shows(page, '#tests', 'at least 2 groups');
    for (const [column, isKept] of [
      ['ash', true],
      ['hue', false],
    ]) {
      await role(page, column).selectOption('none');
      await page.click('#fit');
      await shows(page, '#status', 'Fitted in');
      assert.is((await page.innerText('#tests')) !== '', isKept);
    }
  }),
);

long(browserTest)('a saved model is loaded first or dropped, and predicts as the command line does', () =>
  visit(server.url, 1200, async (page, look) => {
    const out = join(scratch, 'saved');
    cwtfa(`fit docs/wine.csv --groups 3 --factors 1 --models UUUU --populations 3 --out ${out}`);
    const model = join(out, 'model.json');
    const holed = fileOf(
      WINE.replace(/\n[^,]*,[^,]*,/, (start) => start.replace(/,[^,]*,$/, ',,')),
      'holed.csv',
    );
    const [chooser] = await Promise.all([page.waitForEvent('filechooser'), page.click('#choose-model')]);
    await chooser.setFiles(model);
    await shows(page, '#model-waiting', 'model.json is loaded');
    await look('model-first');
    await dropPaths(page, holed);
    await shows(page, '#report', 'Predictions for 177 rows');
    const clustersIn = (text) => text.split('\n').map((line) => line.split(',').slice(0, 2));
    assert.equal(
      clustersIn(await download(page, 'rows.csv')),
      clustersIn(cwtfa(`predict ${model} ${holed}`).stdout),
    );

    await setFields(page, { populations: '2' });
    await dropPaths(page, fileOf(WINE, 'whole.csv'), model);
    await shows(page, '#report', /Predictions for 178 rows[^]*Group 3/);
    await page.fill('#cut', '2');
    await page.press('#cut', 'Enter');
    await shows(page, '#report', 'Population 2');
    await look('recut');

    await dropPaths(page, fileOf(WINE.replace('proline', 'other'), 'renamed.csv'));
    await shows(page, '#preview', 'renamed.csv');
    await dropPaths(page, model);
    await shows(page, '#fit-error', /no column "proline"/);
    await shows(page, '#preview', 'renamed.csv has 178 rows');
  }),
);

long(browserTest)('folders are read, a changed file is named, and settings wait for their file', () =>
  visit(server.url, 1200, async (page) => {
    const folder = join(scratch, 'plates');
    mkdirSync(folder);
    for (const name of ['a.csv', 'b.csv']) writeFileSync(join(folder, name), 'x,y\n5,2\n7,-99\n3,9\n');
    await setFormat(page, { na: '-99' });
    await dropPaths(page, folder);
    await shows(page, '#preview', /has 6 rows and 3 columns, as read with Missing codes: -99/);

    const file = fileOf(WINE, 'changing.csv');
    await dropPaths(page, file);
    await role(page, 'ash').selectOption('none');
    writeFileSync(file, WINE + WINE.split('\n')[1]);
    utimesSync(file, new Date(), new Date(Date.now() + 60_000));
    await page.click('#fit');
    await shows(page, '#fit-error', /"changing.csv" cannot be read.*saved again/);
    await dropPaths(page, file);
    await shows(page, '#preview', '179 rows');
    assert.is(await role(page, 'ash').inputValue(), 'none');

    await setFields(page, { outlierLevel: '7' });
    await page.click('#fit');
    await shows(page, '#fit-error', /^“Outlier level” is 7/);
  }),
);

long(browserTest)('Cancel stops the check of the graphics card, and leaving a result is confirmed', () =>
  visit(server.url, 1200, async (page) => {
    await page.click('#check');
    await page.click('#cancel');
    await shows(page, '#status', 'Cancelled');
    await fitWine(page);
    const asked = [];
    page.on('dialog', (dialog) => (asked.push(dialog.type()), dialog.accept()));
    await page.reload();
    assert.equal(asked, ['beforeunload']);
  }),
);

long(browserTest)('the goal prediction shows its error and columns, and its model scores a table', () =>
  visit(server.url, 1200, async (page, look) => {
    await page.click('#example');
    await shows(page, '#preview', '178 rows');
    await setFields(page, { goal: 'prediction' });
    await page.click('#fit');
    await shows(page, '#held-out', 'one ridge regression');
    await shows(page, '#report', 'How much each column matters');
    await look('goal');
    assert.match(await download(page, 'coefficients.csv'), /^group,term,estimate.*\n1,intercept,/);
    assert.match(await download(page, 'report.html'), /A model that predicts alcohol/);
    await dropPaths(page, fileOf(await download(page, 'model.json'), 'model.json'));
    await shows(page, '#report', 'On the 178 rows with the response: R²');
  }),
);

test.run();

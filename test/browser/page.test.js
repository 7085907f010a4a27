import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parseModel, simulate } from 'cwtfa';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { serve } from '../../scripts/lib/browser.js';
import { atLeast, atMost, withoutScript } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, scratch } from '../support/data.js';
import { csrOf, hdf5, parquet, workbook } from '../support/writers.js';
import { counts } from '../../scripts/lib/designs.js';
import { browserTest, download, dropPaths, role, server, setFields, shows, visit } from './page.js';

/** Returns the text of the tip on a point of the scatter. */
async function hover(page, point) {
  await point.scrollIntoViewIfNeeded();
  const { x, y, width, height } = await point.boundingBox();
  await page.mouse.move(x + width / 2, y + height / 2);
  return page.locator('#explorer .tip').innerText();
}

long(browserTest)('the example is fitted on WebGL, explored, downloaded and predicted', () =>
  visit(server.url, 1200, async (page, look) => {
    await look('empty');
    await page.click('#example');
    await shows(page, '#preview', '178 rows and 14 columns');
    await role(page, 'ash').selectOption('none');
    await setFields(page, { groups: '2:3', factors: '2', models: 'ccuu, UFCU', backend: 'webgl' });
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

    await page.locator('tr:has(td:nth-child(2):text-is("3")) [data-candidate]:text("UFCU")').click();
    await shows(page, '#report .lead', 'The model is UFCU with 3 groups');
    await page.selectOption('#explorer [name=view]', { label: 'Common factors' });
    await shows(page, '#explorer svg.plot', 'Common factor 1');
    assert.is(parseModel(await download(page, 'model.json')).model, 'UFCU');
    await look('candidate');
    await page.locator('#model svg a').filter({ hasText: 'CCUU with 2 groups' }).click();
    await shows(page, '#report .headline', '2 groups');

    await page.setInputFiles('#model-file', fileOf(saved, 'model.json'));
    await shows(page, '#report', 'Predictions for 178 rows');
    const clustersIn = (text) => text.split('\n').map((line) => line.split(',')[1]);
    assert.equal(clustersIn(await download(page, 'rows.csv')), clustersIn(rows));
    await look('prediction');
  }),
);

long(browserTest)(
  'AnnData files are read as one table, and preprocessed by the remedy of their note',
  async () => {
    const { x } = counts({ rows: 240, columns: 80 }, 2);
    const part = async (rows, name) =>
      fileOf(
        await hdf5({
          X: { ...csrOf(rows), attributes: { 'encoding-type': 'csr_matrix', shape: [120, 80] } },
        }),
        name,
      );
    const files = [await part(x.slice(0, 120), 'a.h5ad'), await part(x.slice(120), 'b.h5ad')];
    await visit(server.url, 1200, async (page, look) => {
      await page.setInputFiles('#file', files);
      await shows(page, '#preview', 'a.h5ad, b.h5ad has 240 rows and 81 columns');
      await setFields(page, { budget: '0.05', adjust: 'file' });
      await page.click('#fit');
      await page.click('button:has-text("Try Scale the rows")');
      await shows(page, '#report .lead', /scaled to a total of .* log1p for every covariate/);
      await shows(page, '#report', 'The batches of "file" differ no more than chance explains');
      await shows(page, '#report .headline', /^3 /);
      assert.match(await download(page, 'rows.parquet'), /^PAR1[^]*b\.h5ad/);
      await look('cells');
    });
  },
);

long(browserTest)('it works by keyboard at phone width, on a plain static host', async () => {
  const host = await serve({ folder: 'dist' });
  await visit(host.url, 375, async (page, look) => {
    const tabTo = async (selector) => {
      for (
        let presses = 0;
        !(await page.evaluate((wanted) => document.activeElement.matches(wanted), selector));
        presses++
      ) {
        atMost(presses, 120, `presses of Tab to reach ${selector}`);
        await page.keyboard.press('Tab');
      }
    };
    await tabTo('#example');
    await page.keyboard.press('Enter');
    await shows(page, '#preview', '178 rows');
    await page.locator('#fit-now:focus').waitFor();
    await look('loaded');
    for (const [name, text] of Object.entries({ groups: '3', factors: '2\n' })) {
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

long(browserTest)('roles, holes and rounding are fitted, with intervals, filled cells and a test', () =>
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
    const roles = { spend: 'response', region: 'category', sex: 'predictor', dose: 'predictor' };
    for (const [column, value] of Object.entries(roles)) await role(page, column).selectOption(value);
    for (const column of ['x2', 'x3', 'x4', 'x5', 'region'])
      await page.getByLabel(`${column} is a predictor`).uncheck();
    await setFields(page, {
      groups: '2',
      factors: '1',
      models: 'UUUU',
      rounding: 'x3=0.5',
      bootstrap: '20',
      level: '0.9',
      replicates: '19',
    });
    await page.click('#fit');
    await shows(page, '#report', /2 groups in 500 rows[^]*The categories/);
    await look('mixed');
    const { covariates, categorical, predictors, rounding } = parseModel(await download(page, 'model.json'));
    const namesOf = (list) => list.map(({ name }) => name);
    assert.equal(
      [covariates.length, namesOf(categorical), namesOf(predictors), rounding],
      [5, ['region'], ['x1', 'sex', 'dose'], { x3: 0.5 }],
    );
    await shows(page, '#report', /with 90% intervals[^]*stability/);
    assert.match(await download(page, 'parameters.csv'), /\n1,slope,dose(,-?[\d.e-]+){5}\n/);
    const filled = await download(page, 'imputed.csv');
    assert.equal([filled.trim().split('\n').length, /,,/.test(filled)], [501, false]);
    await shows(page, '#download-notices', 'Filled in 72 cells');
    await setFields(page, { groups: '1' });
    await page.click('#test');
    await shows(page, '#tests', 'the data need at least 2 groups');
    await page.setInputFiles('#model-file', fileOf(await download(page, 'model.json'), 'model.json'));
    await shows(page, '#report thead', /lower\s*upper/);
  }),
);

long(browserTest)('a search is cancelled, and keeps its best fit so far', () =>
  visit(server.url, 1200, async (page, look) => {
    await page.click('#example');
    await setFields(page, { search: 'full', groups: '2:4', factors: '2' });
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
    const drop = (name, content) => dropPaths(page, fileOf(content, name));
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
      assert.is(await page.locator('#columns b').count(), 0);
    }
    await drop('unclear.csv', 'a;b\n1,234;5\n2,500;7\n');
    await shows(page, '#data-error', /"1,234" on line 2.*Decimal mark/);
    await page.click('text=Go to Decimal mark');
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
    'docs/wine.csv --response alcohol --truth cultivar --groups 1:4 --factors 1,2 --models UUUU,CCUU,UFCU,CCCC --starts 2',
    /Discriminant 1/,
  ],
  tall: [
    '--rows 6000 --covariates 3 --groups 10 --factors 1',
    /random sample of 2,\d+ of the 6,000 rows/,
    '--groups 10 --factors 1 --models UUUU --init cluster',
  ],
  wide: [
    '--rows 90 --covariates 4000 --groups 2',
    /20 strongest of 4,000 covariates/,
    '--factors 2 --models UUUU --init cluster',
  ],
  line: [
    '--rows 200 --covariates 1 --groups 2',
    /Two of the columns/,
    '--groups 2 --models UUUU --truth cluster',
  ],
};

for (const [name, [input, text, flags]] of Object.entries(REPORTS)) {
  long(browserTest)(`the ${name} report is small, opens offline and fits a phone`, async () => {
    const out = join(scratch, name);
    const { status, stderr } = flags
      ? cwtfa(`fit - --response y ${flags} --out ${out}`, { input: cwtfa(`simulate ${input}`).stdout })
      : cwtfa(`fit ${input} --out ${out}`);
    assert.is(status, 0, stderr);
    const report = readFileSync(join(out, 'report.html'), 'utf8');
    atMost(Buffer.byteLength(report), 5e6);
    assert.not.match(withoutScript(report), /NaN|undefined|src=|href="[^#]/);
    for (const [width, scripts] of [
      [1200, true],
      [375, false],
    ]) {
      await visit(
        `file://${out}/report.html`,
        width,
        async (page, look) => {
          assert.match(await page.innerText('body'), text);
          assert.is(await page.isVisible('#explorer .controls'), scripts);
          for (const plot of await page.locator('svg.plot:visible').all()) {
            const box = await plot.boundingBox();
            atMost(box.x + box.width, width, 'the right edge of a plot');
          }
          await look(`report-${name}`);
        },
        scripts,
      );
    }
  });
}

long(browserTest)(
  'a guessed identifier is left out, its role overrules that, and missing codes have a field',
  () =>
    visit(server.url, 1200, async (page) => {
      const lines = Array.from({ length: 40 }, (_, i) => [
        100 + 3 * i,
        i === 5 ? -99 : (i * 37) % 23,
        (i * 11) % 17,
      ]);
      await page.setInputFiles('#file', fileOf(['user_id,a,b', ...lines].join('\n'), 'coded.csv'));
      await shows(page, '#columns th', 'identifier');
      await page.click('summary:text("File format")');
      await page.fill('[name=na]', '-99');
      await page.locator('[name=na]').blur();
      await shows(page, '#columns th', '1 missing');
      assert.is(await role(page, 'user_id').inputValue(), 'none');
      await role(page, 'user_id').selectOption('covariate');
      await page.fill('[name=groups]', '1');
      await page.click('#fit');
      await shows(page, '#report', 'Clustered on user_id, a, b.');
    }),
);

long(browserTest)("a saved report's scatter is explored, and users' text stays text in it", async () => {
  const [name, id] = ['</script><img src=x>', '<!--<b>wild</b>'];
  const lines = readFileSync('docs/wine.csv', 'utf8').trim().split('\n');
  const header = lines[0].split(',');
  const cells = lines.map((line, i) => [i === 0 ? 'key' : i === 7 ? id : `w${i}`, ...line.split(',')]);
  cells[0][1 + header.indexOf('proline')] = name;
  cells[7][1 + header.indexOf('magnesium')] = 900;
  const out = join(scratch, 'explored');
  const file = fileOf(cells.join('\n'), 'odd.csv');
  assert.is(
    cwtfa(`fit ${file} --id key --truth cultivar --groups 3 --factors 2 --models CCUU --out ${out}`).status,
    0,
  );
  await visit(`file://${out}/report.html`, 1100, async (page, look) => {
    assert.match(await page.innerText('#outliers tbody tr'), /^<!--<b>wild<\/b>\s+\d\s+magnesium 900 /);
    const choose = (menu, label) => page.selectOption(`#explorer [name=${menu}]`, { label });
    await choose('view', 'Two columns');
    await choose('across', 'magnesium');
    await choose('up', name);
    await shows(page, '#explorer svg', name);
    const rings = await page.locator('#explorer g[fill=none] circle').all();
    const boxes = await Promise.all(rings.map((ring) => ring.boundingBox()));
    const tip = await hover(
      page,
      rings[boxes.findIndex(({ x }) => x === Math.max(...boxes.map((box) => box.x)))],
    );
    for (const text of [`key ${id} (outlier)`, 'known class: A', 'magnesium: 900', `${name}: 1290`])
      assert.ok(tip.includes(text), `${text} in ${tip}`);
    await look('tip');
    assert.is(await page.locator('img, b:text("wild")').count(), 0);

    const ellipses = page.locator('#explorer [aria-label=line] path');
    assert.is(await ellipses.count(), 3);
    await page.uncheck('#explorer [name=ellipses]');
    assert.is(await ellipses.count(), 0);
    await choose('colour', 'Known class');
    await shows(page, '#explorer .legend', /A.*B.*C/);
    await choose('colour', 'Uncertainty');
    await shows(page, '#explorer .legend', 'Chance of another group');
    await look('uncertainty');
    await page.emulateMedia({ media: 'print' });
    assert.equal(
      [await page.isVisible('#explorer .controls'), await page.isVisible('#explorer svg.plot')],
      [false, true],
    );
  });
});

long(browserTest)(
  'Enter fits a file, whose tree is then cut elsewhere and whose figures are saved, on the page and in its report',
  async () => {
    const { x, clusters } = simulate({ rows: 300, covariates: 5, groups: 4, factors: 0 });
    const lines = x.map((row, i) => [...row, (i + clusters[i]) % 3 ? 'yes' : 'no', 'ab'[clusters[i] % 2]]);
    let report;
    async function cutAndSave(page, look) {
      const kinds = () => page.locator('#explorer .legend path').count();
      assert.equal([await page.locator('.groups li').count(), await kinds()], [4, 4]);
      await page.fill('[name=cut]', '2');
      assert.equal([await page.locator('.groups li').count(), await kinds()], [2, 2]);
      await shows(page, '#markers svg', 'cut');
      await look('cut');
      assert.is(await page.locator('figure').count(), await page.locator('figure > .save').count());
      const [file] = await Promise.all([page.waitForEvent('download'), page.click('#explorer .save')]);
      const svg = readFileSync(await file.path(), 'utf8');
      const texts = await page.evaluate(
        (text) =>
          [
            ...new DOMParser().parseFromString(text, 'image/svg+xml').querySelectorAll('text, parsererror'),
          ].map((one) => one.textContent),
        svg,
      );
      assert.match(texts.join(), /^Population 1,Population \d,.*(Discriminant|UMAP) 1/);
      if (process.env.CWTFA_SCREENSHOTS)
        await file.saveAs(join(process.env.CWTFA_SCREENSHOTS, file.suggestedFilename()));
    }
    await visit(server.url, 1200, async (page, look) => {
      await page.setInputFiles('#file', fileOf(['a,b,c,d,e,sick,arm', ...lines].join('\n'), 'trial.csv'));
      await page.locator('#fit-now:focus').waitFor();
      await role(page, 'sick').selectOption('response');
      await role(page, 'arm').selectOption('compare');
      await setFields(page, { budget: '0.05' });
      await page.press('#fit-now', 'Enter');
      await shows(page, '#report', /Equal shares[^]*The logistic regression of sick = yes/);
      await cutAndSave(page, look);
      report = fileOf(await download(page, 'report.html'), 'trial.html');
    });
    await visit(`file://${report}`, 1000, async (page, look) => {
      // The report has the cut at which it was downloaded.
      assert.is(await page.inputValue('[name=cut]'), '2');
      await page.fill('[name=cut]', '4');
      await cutAndSave(page, look);
    });
  },
);

long(browserTest)('a button checks the graphics card', () =>
  visit(server.url, 1200, async (page, look) => {
    await page.click('#check');
    await shows(page, '#check-result', /webgl: agrees with float64[^]*counts, missing cells/);
    await look('check');
  }),
);

long(browserTest)('the remedies that notes suggest are carried out on the page', () =>
  visit(server.url, 1200, async (page, look) => {
    const [header, ...lines] = cwtfa('simulate --rows 150 --covariates 3 --groups 4 --factors 1')
      .stdout.trim()
      .split('\n');
    await page.setInputFiles('#file', fileOf([header, ...lines, ...lines].join('\n'), 'twice.csv'));
    await role(page, 'cluster').selectOption('truth');
    await setFields(page, { groups: '1:3', factors: '1', models: 'UUUU, CCCU' });
    await page.click('#fit');
    await shows(page, '#report .notice', 'to doubt this result');
    await look('notes');
    await page.click('text=Try Repeated rows: Keep one of each');
    await shows(page, '#report', /groups in 150 rows[^]*Left out 150 repeated rows[^]*--distinct/);
    await page.click('text=Try Groups: ');
    await shows(page, '#report', '4 groups in 150 rows');
    assert.not.equal(await page.inputValue('#field-groups'), '1:3');
  }),
);

test.run();

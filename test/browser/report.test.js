// A saved report and the page, as an analyst uses them: names, cuts, finer parts, tips and print.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseModel, simulate } from 'cwtfa';
import Papa from 'papaparse';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { atLeast, atMost } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, scratch } from '../support/data.js';
import { browserTest, download, role, server, setFields, shows, visit } from './page.js';

const LONG = ['length', 'depth'].map((word) => `Measurement of the bill, as its ${word} in millimetres`);
const { x, y, clusters } = simulate({ rows: 3200, covariates: 5, groups: 8, factors: 1, df: 4 });
const header = [...LONG.map((name) => `"${name}"`), 'c', 'd', 'e', 'y', 'class', 'age', 'id'];
const files = ['ill1', 'ill2', 'well1', 'well2'].map((name, at) => {
  const lines = x.map((row, i) => [...row, y[i], `k${clusters[i]}`, 20 + clusters[i] + (i % 9), `cell${i}`]);
  return fileOf([header, ...lines.slice(800 * at, 800 * (at + 1))].join('\n'), `${name}.csv`);
});
const out = join(scratch, 'analysed');
const flags = `--response y --truth class --id id --compare age --conditions ill,well --groups 8 --factors 1 --models UUUU --populations 6 --seeds 2`;
const { status, stderr } = cwtfa(['fit', ...files, ...flags.split(' '), '--out', out]);
assert.is(status, 0, stderr);
const REPORT = `file://${out}/report.html`;

const tableIn = (text) => Papa.parse(text.trim(), { header: true }).data;
const nameField = (page, number) => page.getByLabel(new RegExp(`^Name of \\w+ ${number}$`));

async function saved(page, selector) {
  const [file] = await Promise.all([page.waitForEvent('download'), page.click(selector)]);
  return readFileSync(await file.path(), 'utf8');
}

/** Each card's title and colour, by its list of groups. */
const cardsOf = (page) =>
  page.$$eval('.groups li', (items) =>
    Object.fromEntries(
      items.map((item) => [
        /Groups? [\d, ]+/.exec(item.textContent)[0],
        `${item.querySelector('strong').textContent} ${item.querySelector('.bar span').style.background}`,
      ]),
    ),
  );

browserTest(
  'with only report.html, names and a cut reach every part, the figures, the model and the labels',
  () =>
    visit(REPORT, 1100, async (page, look) => {
      const before = await cardsOf(page);
      await page.fill('[name=cut]', '5');
      const after = await cardsOf(page);
      const kept = Object.keys(after).filter((groups) => groups in before);
      assert.equal(
        [kept.length, kept.map((groups) => after[groups])],
        [4, kept.map((groups) => before[groups])],
      );
      await shows(page, '.headline', '5 populations');
      assert.is(await page.locator('#classes thead th').count(), 6);
      assert.is(await page.locator('#comparisons tbody tr:has-text("±")').count(), 4);

      const number = /\d+/.exec(after[kept.at(-1)])[0];
      await nameField(page, number).pressSequentially('T <b>cells');
      const parts = 'cards markers explorer shares classes comparisons regression certainty parameters';
      for (const part of parts.split(' ')) await shows(page, `#${part}`, 'T <b>cells');
      assert.ok(await nameField(page, number).evaluate((field) => field === document.activeElement));
      assert.match(await saved(page, '#explorer .save'), /T &#60;b&#62;cells/);
      await look('named');

      const model = await saved(page, '[data-save="model.json"]');
      assert.is(parseModel(model).populationNames[number - 1], 'T <b>cells');
      const predicted = tableIn(
        cwtfa(['predict', fileOf(model, 'named.json'), ...files, '--id', 'id']).stdout,
      );
      const labels = tableIn(await saved(page, '[data-save="labels.csv"]'));
      assert.equal(
        labels,
        predicted.map(({ id, population, population_name, file }) => ({
          id,
          population,
          population_name,
          file,
        })),
      );
      const named = labels.filter(({ population_name }) => population_name === 'T <b>cells');
      await shows(page, '.groups li:has-text("T <b>cells") > div', `${named.length} rows`);

      await page.fill('[name=cut]', '1');
      await page.fill('[name=cut]', '8');
      await page.fill('[name=cut]', '5');
      assert.is(await nameField(page, number).inputValue(), 'T <b>cells');
    }),
);

long(browserTest)(
  'rows are reached by keyboard, by name and from the outliers, and the view survives a resize',
  () =>
    visit(REPORT, 1100, async (page, look) => {
      const tip = page.locator('#explorer .tip');
      await page.focus('#explorer .area');
      await page.keyboard.press('ArrowRight');
      const first = await tip.innerText();
      await page.keyboard.press('ArrowUp');
      assert.match(first, /^id cell\d+.*\nPopulation \d, with probability/);
      assert.is.not(await tip.innerText(), first);

      await shows(page, '#outliers thead', 'nearest population');
      for (const button of await page.locator('#outliers button').all()) {
        await button.click();
        assert.match(await tip.innerText(), `id ${await button.innerText()} (outlier)`);
      }
      await look('outlier');
      const drawn = JSON.parse(await page.textContent('#sample')).sample.ids;
      const absent = x.map((_, i) => `cell${i}`).find((id) => !drawn.includes(id));
      await page.fill('[name=row]', absent);
      await shows(
        page,
        '#explorer output',
        new RegExp(`${absent} is in population \\d, and is not among the rows drawn`),
      );

      const rings = page.locator(':is(#explorer, #regression) svg.plot g[fill=none] circle');
      atLeast(await rings.count(), 10);
      assert.match(await saved(page, '#regression .save >> nth=0'), /Observed equals fitted[^]*Outlier/);
      await page.uncheck('[name=rings]');
      assert.is(await rings.count(), 0);

      await page.selectOption('[name=colour]', 'class');
      assert.is(await page.locator('#explorer [aria-description=numbers]').count(), 0);
      await page.fill('[name=cut]', '4');
      await page.click('#parameters summary >> nth=0');
      await page.setViewportSize({ width: 700, height: 900 });
      await page.waitForFunction(
        () => document.querySelector('#explorer svg.plot').getAttribute('width') < 700,
      );
      await shows(page, '#explorer .legend', 'k0');
      assert.equal(
        [await page.locator('.groups li').count(), await page.locator('details[open]').count()],
        [4, 1],
      );
    }),
);

long(browserTest)(
  'on a phone every tip is whole, long names differ, and a wide table shows that it scrolls',
  () =>
    visit(REPORT, 390, async (page, look) => {
      const area = page.locator('#explorer .area');
      await area.scrollIntoViewIfNeeded();
      const frame = await area.boundingBox();
      let tips = 0;
      for (let at = 0; at < 100; at++) {
        await page.mouse.click(
          frame.x + (frame.width * (0.5 + (at % 10))) / 10,
          frame.y + (frame.height * (0.5 + Math.floor(at / 10))) / 10,
        );
        const box = (await page.isVisible('.tip')) && (await page.locator('.tip').boundingBox());
        if (!box) continue;
        tips++;
        atLeast(Math.min(box.x - frame.x, box.y - frame.y), -0.5);
        atMost(
          Math.max(box.x + box.width - frame.x - frame.width, box.y + box.height - frame.y - frame.height),
          0.5,
        );
      }
      atLeast(tips, 18);
      const cut = (await page.locator('#markers svg text').allTextContents()).filter((text) =>
        text.startsWith('Mea'),
      );
      assert.equal([cut.length, new Set(cut).size], [2, 2]);

      const table = page.locator('#certainty .scroll');
      await table.evaluate((node) => (node.firstElementChild.style.visibility = 'hidden'));
      const withCue = await table.screenshot();
      await table.evaluate((node) => {
        node.firstElementChild.style.display = 'none';
        node.style.minHeight = '100px';
      });
      const blank = await table.screenshot();
      await table.evaluate((node) => (node.style.background = 'none'));
      assert.ok(blank.equals(await table.screenshot()), 'a table that fits has no shadow');
      await table.evaluate(
        (node) => Object.assign(node.firstElementChild.style, { display: '' }) && (node.style.minHeight = ''),
      );
      assert.not.ok(withCue.equals(await table.screenshot()), 'a wide table has a shadow');
      await table.evaluate((node) =>
        [node, node.firstElementChild].forEach((own) => own.removeAttribute('style')),
      );
      await look('phone');
    }),
);

browserTest('in print the slider is gone, and closed folds stay closed', () =>
  visit(REPORT, 1100, async (page) => {
    await page.locator('#explorer').scrollIntoViewIfNeeded();
    await page.emulateMedia({ media: 'print' });
    const visible = ['#cutter', '#parameters table', '.naming', '#explorer svg.plot'].map((one) =>
      page.locator(one).first().isVisible(),
    );
    assert.equal(await Promise.all(visible), [false, false, false, true]);
  }),
);

long(browserTest)(
  'on the page a named population is divided, and the downloads follow the names and the cut',
  () =>
    visit(server.url, 1200, async (page, look) => {
      await page.setInputFiles('#file', files);
      await role(page, 'class').selectOption('truth');
      await role(page, 'age').selectOption('none');
      await role(page, 'y').selectOption('response');
      await setFields(page, {
        groups: '8',
        factors: '1',
        models: 'UUUU',
        populations: '6',
        seeds: '2',
        conditions: 'ill,well',
        budget: '0.1',
      });
      await page.click('#fit');
      await shows(page, '#report', /stay together[^]*share of each file[^]*adjusted p/);
      await page.fill('[name=cut]', '5');
      await nameField(page, 1).fill('Large');
      const rows = tableIn(await download(page, 'rows.csv'));
      assert.equal(new Set(rows.map(({ population }) => population)).size, 5);
      assert.match(
        await download(page, 'markers.csv'),
        /^population,column,median,effect,rank,population_name\n1,.*,1,Large\n/,
      );
      assert.is(tableIn(await download(page, 'shares.csv')).length, 20);
      assert.match(await download(page, 'report.html'), /5 populations in[^]*Population 1 \(Large\)/);
      await page.setViewportSize({ width: 1190, height: 900 });

      await page.getByLabel('Find finer parts of population 1').click();
      await shows(page, '#report .lead', 'Population 1 was fitted afresh');
      await look('refined');
      const finer = tableIn(await download(page, 'rows.csv'));
      rows.forEach(({ population }, i) =>
        population === '1'
          ? assert.match(finer[i].population_name, /^Large \d$/)
          : assert.is(finer[i].population, population),
      );
      await page.setInputFiles('#model-file', fileOf(await download(page, 'model.json'), 'finer.json'));
      await shows(page, '#report', /Predictions for[^]*Population 1 \(Large 1\)[^]*share of each file/);
      await look('predicted');
    }),
);

test.run();

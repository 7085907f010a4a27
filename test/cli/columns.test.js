import { fit, predict, readData } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { close, refuses } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, sharedPath, wine, withShared } from '../support/data.js';

const QUICK = { groups: 2, factors: 1, models: 'UUUU' };

long(withShared(test))(
  'ids, missing codes, money and sampling weights no longer hide two plain groups',
  () => {
    for (const flags of [
      'subject-id.csv',
      'sentinel.csv --na -99',
      'money.csv --response spend',
      'survey-weights.csv --weights wt --weight-kind sampling',
    ]) {
      const { model, ari } = JSON.parse(
        cwtfa(`fit ${sharedPath('inputs')}/${flags} --truth cls --json`).stdout,
      );
      assert.ok(model.components.length === 2 && ari > 0.95, `${flags}: ARI ${ari}`);
    }
  },
);

test('sampling weights equal counts that add up to the number of rows', async () => {
  const data = await wine();
  const weights = Array.from(data.y, (_, i) => (i % 2 ? 1500 : 500));
  const sampled = await fit({ ...data, weights }, { ...QUICK, weightKind: 'sampling' });
  const counted = await fit({ ...data, weights: weights.map((weight) => weight / 1000) }, QUICK);
  close([sampled.logLik, sampled.bicc], [counted.logLik, counted.bicc], 1e-9);
  assert.not.ok([...sampled.doubts, ...counted.doubts].includes('weights'));
});

test('weights unlike counts get a note with their sum and the remedy, unless their kind is named', async () => {
  const data = await wine();
  const noteFor = async (weightOf, options) => {
    const weights = Array.from(data.y, (_, i) => weightOf(i));
    const { warnings } = await fit({ ...data, weights }, { ...QUICK, groups: 1, ...options });
    return warnings.find((warning) => warning.includes('weightKind'));
  };
  assert.match(await noteFor(() => 1000), /178 rows add up to 178,000.*too many groups/);
  assert.match(await noteFor((i) => 2.5 + (i % 2)), /add up to 534,/);
  assert.match(await noteFor(() => 0.25), /too few groups/);
  assert.is(await noteFor((i) => 1 + i), undefined);
  assert.is(await noteFor(() => 1000, { weightKind: 'counts' }), undefined);
});

test("the summary names the columns that were clustered on, and the weights' sum", () => {
  const file = fileOf(cwtfa('simulate --rows 200 --covariates 15 --groups 1 --factors 1').stdout);
  const { stdout } = cwtfa([
    'fit',
    file,
    ...'--response y --weights cluster --groups 1 --factors 1 --models UUUU'.split(' '),
  ]);
  assert.match(
    stdout.replace(/\s+/g, ' '),
    /Clustered on x1, x2, .*x12 and 3 more, and on the regression of y\. The weights add up to 200,/,
  );
});

const MODEL = 'test/fixtures/models/model-v1.json';

long(test)('errors point the right way', async () => {
  for (const [line, hint] of [
    ['fit docs/wine.csv --backend gpu', /cpu\. For a GPU, use webgpu/],
    ['fit docs/wine.csv --models VVV', /mclust's name.*UUUC/],
    ['fit docs/wine.csv --models VEV', /mclust's name, and no model here/],
    ['fit docs/wine.csv --models CUC', /pgmm's name.*UCUC/],
    ['fit docs/wine.csv --sep=;', /Did you mean --delimiter/],
    ['docs/wine.csv', /put fit before it/],
    [`predict docs/wine.csv ${MODEL}`, /arguments are swapped/],
    [`impute docs/wine.csv ${MODEL}`, /arguments are swapped/],
    ['predict docs/wine.csv docs/wine.csv', /not a cwtfa model/],
    [`fit ${MODEL}`, /saved model, and not a table/],
  ]) {
    const { status, stderr } = cwtfa(line);
    assert.is(status, 2, line);
    assert.match(stderr, hint);
  }
  const data = await readData('docs/wine.csv');
  await refuses(() => predict(data, {}), 'invalid-model', /pass the model first/);
});

test('--help explains the four letters', () =>
  assert.match(
    cwtfa('fit --help').stdout,
    /1 +the response's residual[^]*2 +the factor loadings[^]*3 [^]*4 /,
  ));

test.run();

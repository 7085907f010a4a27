import { fit, simulate } from 'cwtfa';
import { test } from 'uvu';
import { RankedFactors } from '../../src/model/prune.js';
import { fromSaved } from '../../src/model/saved/components.js';
import { atMost, close } from '../support/assert.js';

const plainFrame = (width) => ({ centre: new Float64Array(width), scale: new Float64Array(width).fill(1) });

test('dropping a spare factor leaves the loadings of a refit', async () => {
  const { x } = simulate({ rows: 3000, covariates: 30, groups: 1, factors: 2, df: Infinity });
  const fits = [];
  for (const factors of [1, 2, 3])
    fits.push(await fit({ x }, { groups: 1, factors, models: 'UUUC', tails: 'gaussian' }));
  const ranked = new RankedFactors(fromSaved(fits[2].model, plainFrame(30)));
  const kept = ranked.keep(2).parameters;
  const { loadings } = fits[1].model.components[0];
  close(
    kept.loadings[0].flatMap((factor) => [...factor]),
    [0, 1].flatMap((k) => loadings.map((row) => row[k])),
    0.02,
  );
});

test('a shared residual variance does not slow the fit of many columns', async () => {
  const data = simulate({ rows: 4000, covariates: 100, groups: 3, factors: 2 });
  atMost((await fit(data, { init: data.model, models: 'CUUU' })).passes, 10);
});

test.run();

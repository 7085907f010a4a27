/** A heat map of the loadings for each group. Each is narrow enough for a phone. */
import * as Plot from '@observablehq/plot';
import type { Component, SavedModel } from '../../model/saved/format.js';
import type { Html } from '../html.js';
import { shortName } from '../columns.js';
import { titleOfGroup } from '../populations/titles.js';
import { shorten } from '../text.js';
import { strongest } from '../variables.js';
import { draw, labelAxis } from './canvas.js';
import type { Canvas } from './canvas.js';
import { heatMap } from './heat-map.js';
import { spreadsOf } from '../../model/variables.js';

export const MOST_COVARIATES = 20;
export const MOST_FACTORS = 5;
/** With five cells of this width, labels of so many letters fill a phone. */
const CELL = 40;
const LONGEST_LABEL = 16;

/** Each loading as the correlation of its covariate with the factor, within a group. */
function correlationsOf(component: Component): number[][] {
  const spreads = spreadsOf(component);
  return component.factorCovariance
    .slice(0, MOST_FACTORS)
    .map((covariances, k) =>
      component.loadings.map(
        (row, j) =>
          row.reduce((sum, loading, l) => sum + loading * covariances[l], 0) /
          spreads[j] /
          (Math.sqrt(covariances[k]) || 1),
      ),
    );
}

/** What draws any of the groups `shown`, and whether all are alike. */
export function loadingPlots(
  model: SavedModel,
  shown: number[],
  canvas: Canvas,
): [(g: number) => Html, boolean] {
  const groups = shown.map((g) => correlationsOf(model.components[g]));
  const columns = strongest(groups.flat(), MOST_COVARIATES);
  const lines = labelAxis(
    columns.map((j) => shortName(model, model.covariates[j], LONGEST_LABEL)),
    19,
  );
  const alike = groups.every((factors) => String(factors) === String(groups[0]));
  function plotOf(g: number): Html {
    const factors = correlationsOf(model.components[g]);
    const cells = factors.flatMap((values, k) => columns.map((j, y) => ({ x: k + 1, y, value: values[j] })));
    const { color, marks } = heatMap(cells, 1, 2);
    return draw(canvas, `Loadings of group ${g + 1}`, {
      ...lines,
      width: (lines.marginLeft ?? 0) + Math.max(2, factors.length) * CELL + 4,
      marginRight: 4,
      padding: 0.04,
      x: { label: 'Factor', tickSize: 0 },
      color,
      marks: [
        ...marks,
        Plot.text([alike ? 'All groups' : shorten(`Group ${titleOfGroup(model, g)}`, 22)], {
          frameAnchor: 'top',
          dy: -16,
          fontWeight: 700,
        }),
      ],
    });
  }
  return [plotOf, alike];
}

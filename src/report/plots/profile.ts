/** The groups' means in the columns that differ most. */
import * as Plot from '@observablehq/plot';
import { argmax } from '../../numerics/dense.js';
import type { Html } from '../html.js';
import { labelOf, zScoresOf } from '../populations/traits.js';
import type { Feature } from '../populations/traits.js';
import { LETTER_WIDTH, MOST_GROUPS, colourOf, draw, labelAxis, longestLabel, symbolOf } from './canvas.js';
import type { Canvas } from './canvas.js';
import { heatMap } from './heat-map.js';

export const MOST_FEATURES = 16;
/** More lines than this cannot be followed, so more groups get a heat map. */
export const MOST_LINES = 5;
/** In standard deviations: where the heat map's colours are full. */
const FULL_COLOUR = 2;
const DESCRIPTION = 'Means of the groups in the columns that differ most';

function lines(scores: number[][], labels: string[], canvas: Canvas): Html {
  const axis = labelAxis(labels, 24);
  return draw(canvas, DESCRIPTION, {
    ...axis,
    y: { ...axis.y, grid: true },
    width: canvas.width,
    marginTop: 10,
    x: {
      label: 'Standard deviations from the mean',
      inset: 14,
      ticks: Math.max(4, canvas.width / 110),
      labelAnchor: 'center',
      labelArrow: 'none',
    },
    marks: [
      Plot.ruleX([0], { stroke: '#888' }),
      ...scores[0].flatMap((_, g) => {
        const points = scores.map((line, at) => [line[g], at]);
        return [
          Plot.line(points, { stroke: colourOf(g), strokeOpacity: 0.45 }),
          Plot.dot(points, { fill: colourOf(g), symbol: symbolOf(g), r: 5 }),
        ];
      }),
    ],
  });
}

function table(scores: number[][], labels: string[], canvas: Canvas): Html {
  const axis = labelAxis(labels, 24);
  const cells = scores.flatMap((line, y) => line.map((value, g) => ({ x: g + 1, y, value })));
  const cell = Math.min(64, (canvas.width - (axis.marginLeft ?? 0)) / scores[0].length);
  return draw(canvas, DESCRIPTION, {
    ...axis,
    width: (axis.marginLeft ?? 0) + cell * scores[0].length,
    marginTop: 10,
    marginRight: 0,
    padding: 0.05,
    x: { label: null, tickSize: 0 },
    ...heatMap(cells, FULL_COLOUR, cell > 4 * LETTER_WIDTH ? 1 : undefined),
  });
}

export function profilePlot(features: Feature[], canvas: Canvas): Html {
  const scoresOf = (feature: Feature): number[] => zScoresOf(feature).slice(0, MOST_GROUPS);
  // Columns in which one group is highest stay together, so that the lines cross less.
  const shown = features.slice(0, MOST_FEATURES).sort((a, b) => argmax(scoresOf(a)) - argmax(scoresOf(b)));
  const scores = shown.map(scoresOf);
  const labels = shown.map((feature) => labelOf(feature, longestLabel(canvas)));
  return (scores[0].length > MOST_LINES ? table : lines)(scores, labels, canvas);
}

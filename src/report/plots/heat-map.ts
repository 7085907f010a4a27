/** Signed values as a table of colours. */
import * as Plot from '@observablehq/plot';
import { DIVERGING, signed } from './canvas.js';

export interface Cell {
  readonly x: number;
  readonly y: number;
  readonly value: number;
}

/** Colours are full at ±`full`. Without `decimals` the cells show no numbers. */
export const heatMap = (
  cells: Cell[],
  full: number,
  decimals?: number,
): { color: Plot.ScaleOptions; marks: Plot.Markish[] } => ({
  color: { type: 'linear', domain: [-full, 0, full], range: DIVERGING, clamp: true },
  marks: [
    Plot.cell(cells, { x: 'x', y: 'y', fill: 'value' }),
    decimals === undefined
      ? null
      : Plot.text(cells, {
          x: 'x',
          y: 'y',
          text: ({ value }: Cell) => signed(value, decimals),
          fill: 'black',
          fontSize: 11,
        }),
  ],
});

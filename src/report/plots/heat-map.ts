/** Signed values as a table of colours. */
import * as Plot from '@observablehq/plot';
import { signed } from './canvas.js';

/** From below 0 to above it, after ColorBrewer's RdBu. */
const DIVERGING = ['#2166ac', '#92c5de', '#f7f7f7', '#f4a582', '#b2182b'];
/** Beyond this share of the full colour, white figures read better than black. */
const DARK = 0.75;

export interface Cell {
  readonly x: number;
  readonly y: number;
  readonly value: number;
}

/** Colours are full at ±`full`. */
export const colourScale = (full: number): Plot.ScaleOptions => ({
  type: 'linear',
  domain: [-full, -full / 2, 0, full / 2, full],
  range: DIVERGING,
  clamp: true,
});

export const numbersOn = (cells: Cell[], full: number, decimals: number): Plot.Markish[] =>
  [true, false].map((isDark) =>
    Plot.text(
      cells.filter(({ value }) => Math.abs(value) > DARK * full === isDark),
      {
        x: 'x',
        y: 'y',
        text: ({ value }: Cell) => signed(value, decimals),
        fill: isDark ? 'white' : 'black',
        fontSize: 11,
      },
    ),
  );

export const heatMap = (
  cells: Cell[],
  full: number,
  decimals: number,
): { color: Plot.ScaleOptions; marks: Plot.Markish[] } => ({
  color: colourScale(full),
  marks: [Plot.cell(cells, { x: 'x', y: 'y', fill: 'value' }), ...numbersOn(cells, full, decimals)],
});

/** What all plots share. */
import * as Plot from '@observablehq/plot';
import { Html, html } from '../html.js';

export interface Canvas {
  readonly document: Document;
  /** The width available, in pixels. */
  readonly width: number;
  /** Whether it is on the page, where plots are drawn to the window's width and candidates can be clicked. */
  readonly interactive: boolean;
}

/** Okabe and Ito's eight colours, then four of Tol's: readers with any common colour blindness can tell them apart. */
const COLOURS = [
  '#0072b2',
  '#e69f00',
  '#009e73',
  '#cc79a7',
  '#56b4e9',
  '#d55e00',
  '#333333',
  '#c9b800',
  '#882255',
  '#332288',
  '#117733',
  '#999999',
];
const SYMBOLS = ['circle', 'square', 'triangle', 'diamond', 'star', 'wye', 'cross'] as const;

export const colourOf = (index: number): string => COLOURS[index % COLOURS.length];
export const symbolOf = (index: number): (typeof SYMBOLS)[number] => SYMBOLS[index % SYMBOLS.length];

const GLYPHS = { circle: '●', square: '■', triangle: '▲', diamond: '◆', star: '★', wye: 'Y', cross: '✚' };

/** Plots and tables show this many groups: one for each colour. */
export const MOST_GROUPS = COLOURS.length;
/** What a phone of 375 px leaves between the margins. */
export const PHONE_WIDTH = 335;
/** At 12 px, a generous mean. */
export const LETTER_WIDTH = 6.9;
/** From below the mean to above it. */
export const DIVERGING = ['#e08214', '#f7f7f7', '#5aa6d6'];

/** The width of one of two plots side by side, or all of a narrow page. */
export const halfWidth = ({ width }: Canvas): number => (width < 700 ? width : Math.floor(width / 2) - 16);

export const legend = (names: string[], extra?: Html | false): Html =>
  html`<p class="legend">${names.map((name, at) => html`<span><b style="color:${colourOf(at)}" aria-hidden="true">${GLYPHS[symbolOf(at)]}</b> ${name}</span>`)}${extra}</p>`;

export function plotElement({ document }: Canvas, description: string, options: Plot.PlotOptions): Element {
  const svg = Plot.plot({
    document,
    className: 'plot',
    style: { fontSize: '12px' },
    marginBottom: 42,
    marginTop: 28,
    ariaLabel: description,
    ...options,
  });
  svg.setAttribute('role', 'img');
  for (const link of svg.querySelectorAll('a')) link.setAttribute('tabindex', '-1');
  return svg;
}

/** A tenth of a pixel is all that shows, and the other digits are half of a scatter's bytes. */
export const markupOf = (svg: Element): Html =>
  new Html(
    svg.outerHTML.replace(/ transform="translate\([\d.,-]+\)"/g, (shift) =>
      shift.replace(/(\.\d)\d+/g, '$1'),
    ),
  );

export const draw = (...plot: Parameters<typeof plotElement>): Html => markupOf(plotElement(...plot));

/** A saved report draws most plots only once, so it carries a wide one in a phone's width too. */
export function atBothWidths(canvas: Canvas, plot: (on: Canvas) => Html): Html {
  if (canvas.interactive) return plot(canvas);
  return html`<div class="wide">${plot(canvas)}</div><div class="narrow">${plot({ ...canvas, width: PHONE_WIDTH })}</div>`;
}

/** A line for each label, down the left side. Its positions are 0, 1, … */
export function labelAxis(
  labels: string[],
  lineHeight: number,
): Pick<Plot.PlotOptions, 'y' | 'marginLeft' | 'height'> {
  return {
    y: {
      label: null,
      domain: labels.map((_, at) => at),
      tickFormat: (at: number) => labels[at],
      tickSize: 0,
    },
    marginLeft: 16 + LETTER_WIDTH * Math.max(...labels.map((label) => label.length)),
    height: 70 + lineHeight * labels.length,
  };
}

export const longestLabel = ({ width }: Canvas): number => (width < 500 ? 16 : 30);

/** For a heat map's cell. */
export const signed = (value: number, digits: number): string =>
  value
    .toFixed(digits)
    .replace(/^-(?=[0.]*$)/, '')
    .replace('-', '−');

/** A range that holds the bulk of the values, so that a few wild ones do not flatten the rest. */
export function bulk(values: number[]): [number, number] {
  const sorted = Float64Array.from(values).sort();
  const at = (share: number): number => sorted[Math.round(share * (sorted.length - 1))];
  const reach = at(0.98) - at(0.02) || at(1) - at(0) || 1;
  return [
    Math.max(at(0), at(0.02) - reach / 2) - reach / 25,
    Math.min(at(1), at(0.98) + reach / 2) + reach / 25,
  ];
}

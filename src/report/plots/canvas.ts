/** What all plots share. */
import * as Plot from '@observablehq/plot';
import { Html, html } from '../html.js';

export interface Canvas {
  readonly document: Document;
  /** The width available, in pixels. */
  readonly width: number;
  /** Whether a script draws it, at the window's own width. */
  readonly isLive: boolean;
  /** Whether it is on the browser page, which can show other candidates and fit again. */
  readonly isOnPage: boolean;
  /** Whether the user has turned off the rings around the outliers. */
  readonly hidesRings?: boolean;
}

/**
 * Okabe and Ito's seven colours and two of Tol's, which readers with any common colour blindness can tell apart. The others lie as
 * far from each other as they can in the OKLab space. The symbols repeat with another period, so 280 kinds differ in one or the other.
 */
const COLOURS = `#0072b2 #e69f00 #009e73 #cc79a7 #56b4e9 #d55e00 #333333 #882255 #332288 #9040e0
  #706000 #e01060 #10b800 #989898 #f89080 #286060 #a088f8 #909000 #b818a0 #98c080
  #2840d8 #b01800 #00d888 #f870f8 #703008 #0098b0 #d8d838 #780098 #005000 #806878
  #4878f8 #f850a8 #008000 #6850a0 #00f0d8 #583068 #70f050 #e0a8f8 #a0d8f8 #e8c8c8`.split(/\s+/);
const SYMBOLS = ['circle', 'square', 'triangle', 'diamond', 'star', 'wye', 'cross'] as const;

export const colourOf = (index: number): string => COLOURS[index % COLOURS.length];
export const symbolOf = (index: number): (typeof SYMBOLS)[number] => SYMBOLS[index % SYMBOLS.length];

/** What a phone of 375 px leaves between the margins. */
export const PHONE_WIDTH = 335;
/** At 12 px, a generous mean. */
export const LETTER_WIDTH = 6.9;

/** The width of one of two plots side by side, or all of a narrow page. */
export const halfWidth = ({ width }: Canvas): number => (width < 700 ? width : Math.floor(width / 2) - 16);

/** Each symbol in a square of side 12. */
const OUTLINES = {
  circle: 'M6 1a5 5 0 1 0 .01 0z',
  square: 'M1.5 1.5h9v9h-9z',
  triangle: 'M6 .5l6 10.5h-12z',
  diamond: 'M6 0l4 6l-4 6l-4-6z',
  star: 'M6 0l1.4 4.4h4.6l-3.7 2.7l1.4 4.4l-3.7-2.7l-3.7 2.7l1.4-4.4l-3.7-2.7h4.6z',
  wye: 'M4.3 12v-4.7l-4.1-2.4l1.7-3l4.1 2.4l4.1-2.4l1.7 3l-4.1 2.4v4.7z',
  cross: 'M4 0h4v4h4v4h-4v4h-4v-4h-4v-4h4z',
};

/** One entry of a legend. Its mark is a drawing of its own, so that a saved figure has it too. */
export const legendEntry = (name: string, mark: Html, width = 12): Html =>
  html`<span><svg width="${width}" height="12" aria-hidden="true">${mark}</svg> <span class="name">${name}</span></span>`;

export const markOf = (colour: number, symbol = colour): Html =>
  html`<path d="${OUTLINES[symbolOf(symbol)]}" fill="${colourOf(colour)}"></path>`;

export const legend = (names: string[], extra?: Html | Html[] | false): Html =>
  html`<p class="legend">${names.map((name, at) => legendEntry(name, markOf(at)))}${extra}</p>`;

export function plotElement(
  { document }: Canvas,
  description: string,
  options: Plot.PlotOptions,
): Element & Plot.Plot {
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
    svg.outerHTML.replace(/<(?:path|rect|circle|text|line) [^>]*>/g, (tag) =>
      tag.replace(/ (?:transform|c?[xy]|width|height|d)="[^"]*"/g, (place) =>
        place.replace(/(\.\d)\d+/g, '$1'),
      ),
    ),
  );

export const draw = (...plot: Parameters<typeof plotElement>): Html => markupOf(plotElement(...plot));

/** A saved report draws most plots only once, so it carries a wide one in a phone's width too. */
export function atBothWidths(canvas: Canvas, plot: (on: Canvas) => Html): Html {
  if (canvas.isLive) return plot(canvas);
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

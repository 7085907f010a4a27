/** What all plots share. */
import * as Plot from '@observablehq/plot';
import { Html } from '../html.js';

export interface Canvas {
  readonly document: Document;
  /** The width available, in pixels. */
  readonly width: number;
  /** Whether candidates can be clicked. */
  readonly interactive: boolean;
}

/** Okabe and Ito's colours, which readers with any common colour blindness can tell apart. */
const COLOURS = ['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#56b4e9', '#d55e00', '#333333', '#c9b800'];
const SYMBOLS = ['circle', 'square', 'triangle', 'diamond', 'star', 'wye', 'cross'] as const;

export const colourOf = (index: number): string => COLOURS[index % COLOURS.length];
export const symbolOf = (index: number): (typeof SYMBOLS)[number] => SYMBOLS[index % SYMBOLS.length];

/** The width of one of two plots side by side, or all of a narrow page. */
export const halfWidth = ({ width }: Canvas): number => (width < 700 ? width : Math.floor(width / 2) - 16);

export function draw({ document }: Canvas, description: string, options: Plot.PlotOptions): Html {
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
  return new Html(svg.outerHTML);
}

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

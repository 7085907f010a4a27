/** Saves a figure as one SVG file: its plots and its legend, placed as they are on the screen. */
import { Html, html } from '../html.js';

/** In pixels. An axis's label reaches a little below its plot. */
const DESCENT = 4;

export function offer(name: string, content: Blob): void {
  const link = Object.assign(document.createElement('a'), {
    href: URL.createObjectURL(content),
    download: name,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function svgOf(figure: Element): string {
  const parts = [...figure.querySelectorAll('svg, .legend .name')]
    .map((part) => ({ part, box: part.getBoundingClientRect() }))
    .filter(({ box }) => box.width > 0);
  const [left, top] = (['left', 'top'] as const).map((side) =>
    Math.min(...parts.map(({ box }) => box[side])),
  );
  const [right, bottom] = (['right', 'bottom'] as const).map((side) =>
    Math.max(...parts.map(({ box }) => box[side])),
  );
  const drawn = parts.map(({ part, box }) => {
    const [x, y] = [box.left - left, box.top - top];
    if (!(part instanceof SVGElement))
      return html`<text x="${x}" y="${y + 0.75 * box.height}">${part.textContent}</text>`;
    const copy = part.cloneNode(true) as SVGElement;
    for (const [name, value] of Object.entries({
      x,
      y,
      width: box.width,
      height: box.height,
      overflow: 'visible',
    }))
      copy.setAttribute(name, String(value));
    return new Html(new XMLSerializer().serializeToString(copy));
  });
  return html`<svg xmlns="http://www.w3.org/2000/svg" width="${Math.ceil(right - left)}" height="${Math.ceil(bottom - top) + DESCENT}" font-family="system-ui, sans-serif" font-size="14"><rect width="100%" height="100%" fill="white"></rect>${drawn}</svg>\n`
    .markup;
}

/** Gives a button to each figure within `root` that has none. */
export function offerFigures(root: Element): void {
  for (const figure of root.querySelectorAll('figure:not(:has(> .save))')) {
    const onclick = (): void => {
      const title = figure.querySelector('svg[aria-label]')?.getAttribute('aria-label') ?? 'figure';
      offer(
        `${title.toLowerCase().replace(/[^\p{L}\d]+/gu, '-')}.svg`,
        new Blob([svgOf(figure)], { type: 'image/svg+xml' }),
      );
    };
    figure.append(
      Object.assign(document.createElement('button'), {
        type: 'button',
        className: 'save',
        textContent: 'Save as SVG',
        onclick,
      }),
    );
  }
}

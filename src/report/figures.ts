/** A report's figures as SVG files, each with its legend above its plots. It needs a DOM, but no browser to lay them out. */
import { Html, html } from './html.js';
import { LETTER_WIDTH } from './plots/canvas.js';

/** In pixels: a line of the legend, the gap between two things on a line, and how far an axis's label reaches below its plot. */
const [LINE, GAP, DESCENT] = [20, 12, 4];

interface Piece {
  readonly width: number;
  readonly height: number;
  readonly at: (x: number, y: number) => Html;
}

/** As XML, which a DOM's own HTML is not. A link leads nowhere in a file, and an attribute with a prefix belongs to one. */
function xmlOf(node: Node, changes: Record<string, string | number> = {}): Html {
  if (node.nodeType !== node.ELEMENT_NODE) return html`${node.textContent ?? ''}`;
  const { localName, attributes, childNodes } = node as Element;
  const own = Object.fromEntries(Array.from(attributes, ({ name, value }) => [name, value]));
  const written = Object.entries({ ...own, ...changes }).filter(([name]) => !/:|^href$/.test(name));
  return html`<${localName}${written.map(([name, value]) => html` ${name}="${value}"`)}>${Array.from(childNodes, (child) => xmlOf(child))}</${localName}>`;
}

function pieceOf(svg: Element): Piece {
  const [width, height] = ['width', 'height'].map((name) => Number(svg.getAttribute(name)));
  return { width, height, at: (x, y) => xmlOf(svg, { x, y, overflow: 'visible' }) };
}

function entryOf(name: Element): Piece {
  const mark = pieceOf(name.previousElementSibling ?? name);
  return {
    width: mark.width + 5 + LETTER_WIDTH * name.textContent.length,
    height: LINE,
    at: (x, y) =>
      html`${mark.at(x, y + 4)}<text x="${x + mark.width + 5}" y="${y + 14}">${name.textContent}</text>`,
  };
}

/** The pieces run from left to right, and go on in a new line beyond `most` pixels. */
function svgOf(figure: Element, most: number): string {
  const legend = [...figure.querySelectorAll('.legend .name')].map(entryOf);
  const plots = [...figure.querySelectorAll('svg.plot')]
    .filter((svg) => !svg.closest('.narrow'))
    .map(pieceOf);
  let [width, height] = [0, 0];
  const drawn = [legend, plots].flatMap((pieces) => {
    let [x, y] = [0, height];
    return pieces.map((piece) => {
      if (x > 0 && x + piece.width > most) [x, y] = [0, height];
      const placed = piece.at(x, y);
      [width, height] = [Math.max(width, x + piece.width), Math.max(height, y + piece.height)];
      x += piece.width + (pieces === legend ? GAP : DESCENT);
      return placed;
    });
  });
  return html`<svg xmlns="http://www.w3.org/2000/svg" width="${Math.ceil(width)}" height="${Math.ceil(height) + DESCENT}" font-family="system-ui, sans-serif" font-size="12"><rect width="100%" height="100%" fill="white"></rect>${drawn}</svg>\n`
    .markup;
}

/** A file's name has room for so many letters of a figure's description. */
const NAME_LETTERS = 60;

/** Its file's name, without the ending, and its text. */
export function fileOfFigure(figure: Element, width: number): [name: string, svg: string] {
  const title = figure.querySelector('svg.plot')?.getAttribute('aria-label') ?? 'figure';
  // A figure with a panel for each group has the first one's title.
  const name = title
    .replace(/group 1\b.*/, 'each group')
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, '-')
    .slice(0, NAME_LETTERS)
    .replace(/^-|-$/g, '');
  return [name, svgOf(figure, width)];
}

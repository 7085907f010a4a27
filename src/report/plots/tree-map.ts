/** The tree of merges, and beside it a heat map of the columns that mark each population. It is laid out in pixels. */
import * as Plot from '@observablehq/plot';
import type { Merges } from '../../model/tree.js';
import { range } from '../../model/numerics/dense.js';
import type { Html } from '../html.js';
import type { Cut } from '../populations/cut.js';
import { zScoresOf } from '../../results/traits.js';
import type { Scaled } from '../../results/traits.js';
import { labelOf } from '../populations/profiles.js';
import { falling, inTurn } from '../populations/turns.js';
import { shorten } from '../text.js';
import { LETTER_WIDTH, colourOf, draw, signed, symbolOf } from './canvas.js';
import type { Canvas } from './canvas.js';
import { colourScale, numbersOn } from './heat-map.js';

/** In standard deviations: where the colours are full. */
const FULL_COLOUR = 2;
/** In pixels. A population's line has room for its number, and for the leaves of its groups. */
const LINE = { few: 34, many: 20, leaf: 5 };
const CELL = { least: 15, most: 56, numbered: 30 };
/** The room for a population's symbol, and for the unit beside the key. */
const [SYMBOL, UNIT] = [28, 40];
const KEY = { height: 44, step: 12, steps: 17 };
/** The columns' names slant upwards by so many degrees. */
const SLANT = 60;

/** The groups from top to bottom, so that no branches cross. */
function leafOrder(groups: number, merges: Merges): number[] {
  const lists = range(groups).map((g) => [g]);
  for (const [a, b] of merges) {
    const both = [lists[a], lists[b]].sort((p, q) => Math.min(...p) - Math.min(...q)).flat();
    for (const g of both) lists[g] = both;
  }
  return [...new Set(lists)].flat();
}

/** The merges that make the populations have their colours, and a dashed line parts them from the later ones. */
function tree(
  merges: Merges,
  { map, numbers }: Cut,
  heights: number[],
  width: number,
  [top, bottom]: number[],
): Plot.Markish[] {
  const made = map.length - numbers.length;
  const at = (step: number): number => width - (step * (width - 4)) / (merges.length + 0.5);
  const tips = heights.map((y) => ({ x: width, y }));
  const branches = merges.flatMap(([a, b], step) => {
    const [ends, x] = [[tips[a], tips[b]], at(step + 1)];
    const joined = { x, y: (ends[0].y + ends[1].y) / 2 };
    tips.forEach((tip, g) => ends.includes(tip) && (tips[g] = joined));
    const stroke = step < made ? colourOf(numbers[map[a]]) : '#7a8794';
    return ends.flatMap(({ x: x1, y }) => [
      { x1, y1: y, x2: x, y2: y, stroke },
      { x1: x, y1: y, x2: x, y2: joined.y, stroke },
    ]);
  });
  const ends = { x1: 'x1', y1: 'y1', x2: 'x2', y2: 'y2' };
  return [
    Plot.link(branches, {
      ...ends,
      stroke: { value: 'stroke', scale: null },
      strokeWidth: 1.5,
      strokeLinecap: 'square',
    }),
    Plot.ruleX([at(made + 0.5)], { y1: top - 6, y2: bottom + 6, strokeDasharray: '4 3' }),
    Plot.text([[at(made + 0.5), top - 14]], { text: () => 'cut' }),
  ];
}

/** In turn, each population's highest columns; but its lowest, where those lie twice as far out. They are listed with that population. */
function marking({ traits }: Cut, order: number[], most: number): Scaled[] {
  const scores = traits.map(zScoresOf);
  const markOf = (score: number): number => (score > 0 ? score : -score / 2);
  const chosen = inTurn(
    range(order.length).map((k) => falling(scores.map((own) => markOf(own[k])))),
    most,
  );
  const placeOf = (j: number): number => order.indexOf(falling(scores[j].map(markOf))[0]);
  return chosen.sort((a, b) => placeOf(a) - placeOf(b)).map((j) => traits[j]);
}

function key(left: number, top: number): Plot.Markish[] {
  const { step, steps } = KEY;
  const cells = range(steps).map((at) => ({
    x1: left + at * step,
    x2: left + (at + 1) * step,
    value: FULL_COLOUR * ((2 * at) / (steps - 1) - 1),
  }));
  return [
    Plot.rect(cells, { x1: 'x1', x2: 'x2', y1: top, y2: top + 9, fill: 'value' }),
    Plot.text(
      cells.filter(({ value }) => Number.isInteger(value)),
      {
        x: ({ x1 }: { x1: number }) => x1 + step / 2,
        y: top + 19,
        text: ({ value }: { value: number }) => signed(value, 0),
        fontSize: 11,
      },
    ),
    Plot.text([[left + steps * step + 6, top + 5]], {
      text: () => 's.d.',
      textAnchor: 'start',
      fontSize: 11,
    }),
  ];
}

export function treeMap(cut: Cut, canvas: Canvas): Html {
  const { merges, numbers, names } = cut;
  const isNarrow = canvas.width < 500;
  const leaves = leafOrder(cut.map.length, merges);
  const order = [...new Set(leaves.map((g) => cut.map[g]))];
  const treeWidth = merges.length === 0 ? 0 : Math.min(isNarrow ? 60 : 170, 40 + 20 * merges.length);
  const letters = isNarrow ? 12 : 22;
  const titles = numbers.map((number, k) => `${number + 1} ${shorten(names[k] ?? '', letters - 3)}`.trim());
  const left = treeWidth + SYMBOL + LETTER_WIDTH * Math.max(2, ...titles.map(({ length }) => length));
  const [sine, cosine] = [Math.sin, Math.cos].map((of) => of((SLANT * Math.PI) / 180));
  const reachOf = (traits: Scaled[]): number =>
    LETTER_WIDTH * Math.max(0, ...traits.map((trait) => labelOf(trait, cut.traits, letters).length));
  const room = canvas.width - left - cosine * reachOf(cut.traits);
  const traits = marking(cut, order, Math.min(Math.floor(room / CELL.least), Math.max(16, 3 * order.length)));
  const [cell, top] = [Math.min(CELL.most, room / traits.length), Math.max(24, 12 + sine * reachOf(traits))];

  let bottom = top;
  const heights = cut.map.map(() => 0);
  const lines = order.map((k) => {
    const own = leaves.filter((g) => cut.map[g] === k);
    const [y1, height] = [bottom, Math.max(order.length > 8 ? LINE.many : LINE.few, LINE.leaf * own.length)];
    own.forEach((g, at) => (heights[g] = y1 + (height * (at + 0.5)) / own.length));
    return { k, y1, y2: (bottom += height), y: y1 + height / 2 };
  });
  const columns = traits.map((trait, j) => ({
    trait,
    x1: left + j * cell,
    x2: left + (j + 1) * cell,
    x: left + (j + 0.5) * cell,
  }));
  const cells = columns.flatMap((column) =>
    lines.map((line) => ({ ...column, ...line, value: zScoresOf(column.trait)[line.k] })),
  );
  return draw(canvas, `Means of the ${cut.unit}s in the columns that mark them`, {
    width: Math.min(
      canvas.width,
      Math.max(canvas.width - room + cell * traits.length, left + KEY.steps * KEY.step + UNIT),
    ),
    height: bottom + KEY.height,
    x: { type: 'identity', axis: null },
    y: { type: 'identity', axis: null },
    color: colourScale(FULL_COLOUR),
    marks: [
      ...(merges.length > 0 ? tree(merges, cut, heights, treeWidth, [top, bottom]) : []),
      ...lines.map(({ k, y }) =>
        Plot.dot([[treeWidth + 10, y]], { fill: colourOf(numbers[k]), symbol: symbolOf(numbers[k]), r: 4.5 }),
      ),
      Plot.text(lines, {
        x: treeWidth + 20,
        y: 'y',
        text: ({ k }: { k: number }) => titles[k],
        textAnchor: 'start',
        fontWeight: 700,
      }),
      Plot.text(columns, {
        x: 'x',
        y: top - 5,
        text: ({ trait }: { trait: Scaled }) => labelOf(trait, cut.traits, letters),
        rotate: -SLANT,
        textAnchor: 'start',
      }),
      Plot.rect(cells, { x1: 'x1', x2: 'x2', y1: 'y1', y2: 'y2', fill: 'value', inset: 0.5 }),
      ...(cell >= CELL.numbered ? numbersOn(cells, FULL_COLOUR, 1) : []),
      ...key(Math.min(left, canvas.width - KEY.steps * KEY.step - UNIT), bottom + 12),
    ],
  });
}

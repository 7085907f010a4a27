/** The details of one row of the scatter, reached by pointing, by the arrow keys or by the row's name. */
import { html } from '../html.js';
import type { Point } from '../plots/points.js';

/** In pixels: how near a mouse and a finger must come to a point, and the gap between a point and its tip. */
const [REACH, GAP] = [{ mouse: 24, touch: 40 }, 12];

const DIRECTIONS: Record<string, [number, number] | undefined> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

function nearest(points: Point[], distanceOf: (point: Point) => number, most = Infinity): Point | undefined {
  let [found, least] = [undefined as Point | undefined, most];
  for (const point of points) if (distanceOf(point) < least) [found, least] = [point, distanceOf(point)];
  return found;
}

export class Tip {
  private readonly box = Object.assign(document.createElement('div'), { className: 'tip', role: 'status' });
  private readonly ring = Object.assign(document.createElement('div'), { className: 'chosen' });
  /** In pixels from the corner of `area`. */
  private points: Point[] = [];
  private linesOf: (row: number) => string[] = () => [];
  private chosen: Point | undefined;

  /** `area` is as large as the plot, and takes the keyboard's focus. */
  constructor(private readonly area: HTMLElement) {
    area.onpointermove = area.onpointerdown = ({ clientX, clientY, pointerType }) => {
      const { left, top } = area.getBoundingClientRect();
      const reach = pointerType === 'mouse' ? REACH.mouse : REACH.touch;
      this.show(nearest(this.points, ({ x, y }) => Math.hypot(left + x - clientX, top + y - clientY), reach));
    };
    area.onpointerleave = ({ pointerType }) => {
      if (pointerType === 'mouse' && document.activeElement !== area) this.show(undefined);
    };
    area.onblur = () => this.show(undefined);
    area.onkeydown = (event) => {
      const direction = DIRECTIONS[event.key];
      if (event.key === 'Escape') this.show(undefined);
      if (!direction) return;
      event.preventDefault();
      this.step(direction);
    };
  }

  /** Takes up a plot that has been drawn anew. A row that was chosen stays so. */
  attach(points: Point[], linesOf: (row: number) => string[]): void {
    [this.points, this.linesOf] = [points, linesOf];
    this.area.append(this.ring, this.box);
    this.showRow(this.chosen?.row);
  }

  /** By its place in the sample. Returns whether the plot has it. */
  showRow(row: number | undefined): boolean {
    this.show(this.points.find((point) => point.row === row));
    return this.chosen !== undefined;
  }

  /** To the nearest point on that side, with a step sideways counting twice. The first step goes to the middle. */
  private step([dx, dy]: [number, number]): void {
    const { chosen, area, points } = this;
    const from = chosen ?? { x: area.clientWidth / 2, y: area.clientHeight / 2 };
    const distanceOf = ({ x, y }: Point): number => {
      const [along, across] = [dx * (x - from.x) + dy * (y - from.y), dy * (x - from.x) + dx * (y - from.y)];
      return chosen && along <= 0 ? Infinity : Math.hypot(along, 2 * across);
    };
    this.show(nearest(points, distanceOf) ?? chosen);
  }

  private show(point: Point | undefined): void {
    const { box, ring, area } = this;
    this.chosen = point;
    box.hidden = ring.hidden = point === undefined;
    if (!point) return;
    box.innerHTML = html`${this.linesOf(point.row).map((line) => html`<div>${line}</div>`)}`.markup;
    Object.assign(ring.style, { left: `${point.x}px`, top: `${point.y}px` });
    const within = (place: number, size: number, room: number): string =>
      `${Math.max(0, Math.min(place, room - size))}px`;
    const [width, height] = [box.offsetWidth, box.offsetHeight];
    const top = point.y > area.clientHeight / 2 ? point.y - GAP - height : point.y + GAP;
    Object.assign(box.style, {
      left: within(point.x - width / 2, width, area.clientWidth),
      top: within(top, height, area.clientHeight),
    });
  }
}

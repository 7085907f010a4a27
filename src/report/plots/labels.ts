/** Places for labels, in pixels, at which none covers another. */

export interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** A sunflower's spiral tries the nearer places first, evenly in all directions. */
const SPIRAL = { step: 3, turn: Math.PI * (3 - Math.sqrt(5)), places: 4000 };

const overlap = (a: Box, b: Box): boolean =>
  2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height;

/** Boxes are given by their centres. In turn, each takes the nearest free place within `frame`, and keeps its own if there is none. */
export function placeLabels(wanted: Box[], frame: Box): Box[] {
  const placed: Box[] = [];
  const isInside = ({ x, y, width, height }: Box): boolean =>
    2 * Math.abs(x - frame.x) <= frame.width - width && 2 * Math.abs(y - frame.y) <= frame.height - height;
  for (const label of wanted) {
    let place = label;
    for (let at = 0; at < SPIRAL.places; at++) {
      const [radius, angle] = [SPIRAL.step * Math.sqrt(at), SPIRAL.turn * at];
      const box = { ...label, x: label.x + radius * Math.cos(angle), y: label.y + radius * Math.sin(angle) };
      if (!isInside(box) || placed.some((other) => overlap(box, other))) continue;
      place = box;
      break;
    }
    placed.push(place);
  }
  return placed;
}

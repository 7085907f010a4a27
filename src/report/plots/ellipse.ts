/** An ellipse around a group's points, which a few wild ones do not stretch. */
import { range } from '../../model/numerics/dense.js';
import { medianAndSpread } from '../../model/numerics/robust.js';
import type { Point } from './points.js';

/** The share of the points that it holds. */
export const ELLIPSE_SHARE = 0.9;
const FEWEST_POINTS = 6;
/** Each step refits the ellipse to the points that it holds, as Rousseeuw and Van Driessen's C-step does. */
const STEPS = 3;
const CORNERS = 60;

/** Its outline, which is empty if the points are too few or lie on a line. */
export function ellipseAround(points: Point[]): [number, number][] {
  if (points.length < FEWEST_POINTS) return [];
  const [[cx, sx], [cy, sy]] = (['x', 'y'] as const).map((field) =>
    medianAndSpread(Float64Array.from(points, (point) => point[field])),
  );
  // A point is (x, y) + (a u, b u + c v), for a position (u, v) on a circle.
  let shape = { x: cx, y: cy, a: sx || 1, b: 0, c: sy || 1 };
  const distance = ({ x, y }: Point): number => {
    const u = (x - shape.x) / shape.a;
    return Math.hypot(u, (y - shape.y - shape.b * u) / shape.c);
  };
  const inner = (): Point[] =>
    [...points].sort((p, q) => distance(p) - distance(q)).slice(0, Math.ceil(ELLIPSE_SHARE * points.length));
  for (let step = 0; step < STEPS; step++) {
    const held = inner();
    const mean = (of: (point: Point) => number): number =>
      held.reduce((sum, point) => sum + of(point), 0) / held.length;
    const [x, y] = [mean((p) => p.x), mean((p) => p.y)];
    const a = Math.sqrt(mean((p) => (p.x - x) ** 2));
    const b = mean((p) => (p.x - x) * (p.y - y)) / a;
    shape = { x, y, a, b, c: Math.sqrt(mean((p) => (p.y - y) ** 2) - b ** 2) };
    if (!(shape.a > 0 && shape.c > 0)) return [];
  }
  const radius = Math.max(...inner().map(distance));
  return range(CORNERS + 1).map((corner) => {
    const angle = (2 * Math.PI * corner) / CORNERS;
    const [u, v] = [radius * Math.cos(angle), radius * Math.sin(angle)];
    return [shape.x + shape.a * u, shape.y + shape.b * u + shape.c * v];
  });
}

/** The tree of merges that makes populations of groups. */
import { range } from './numerics/dense.js';

/** In order, each joins the populations that hold two groups. */
export type Merges = [number, number][];

export interface Tree {
  readonly merges: Merges;
  /** The number of populations at which the merging found only boundaries left. */
  readonly count: number;
}

/** Each group's population once `count` are left. They are numbered by falling proportion. */
export function cutTree(merges: Merges, proportions: readonly number[], count: number): number[] {
  let roots = range(proportions.length);
  for (const [a, b] of merges.slice(0, proportions.length - count))
    roots = roots.map((root) => (root === roots[b] ? roots[a] : root));
  const shareOf = (root: number): number =>
    proportions.reduce((sum, share, g) => sum + (roots[g] === root ? share : 0), 0);
  const order = [...new Set(roots)].sort((a, b) => shareOf(b) - shareOf(a));
  return roots.map((root) => order.indexOf(root));
}

/** The tree of the groups `kept`, numbered by their places in that list. */
export function restrictTree({ merges, count }: Tree, groups: number, kept: number[]): Tree {
  let roots = range(groups);
  const memberOf = (group: number): number => kept.findIndex((g) => roots[g] === roots[group]);
  const restricted: Merges = [];
  let made = 0;
  merges.forEach(([a, b], at) => {
    const pair: Merges[number] = [memberOf(a), memberOf(b)];
    if (!pair.includes(-1)) restricted.push(pair);
    if (at < groups - count) made = restricted.length;
    roots = roots.map((root) => (root === roots[b] ? roots[a] : root));
  });
  return { merges: restricted, count: kept.length - made };
}

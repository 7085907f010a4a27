/** The starts of an exchange round: other candidates' clusters, random moves from its own, and fresh ones. */
import type { Spec } from '../model/spec.js';
import { range } from '../numerics/dense.js';
import { fingerprint } from '../starts/clustering.js';
import type { Clustering } from '../starts/clustering.js';
import type { Fitted, Standing } from './standings.js';
import type { Start } from '../starts/starts.js';

/** Clusterings borrowed in a round: with as many groups, and with one more or one fewer. */
const BORROWED = { same: 4, resized: 1 };
/** Rounds of random moves without a gain, after which a candidate makes no more. */
const PATIENCE = 2;
/** With one group there is no partition to get wrong, and only the loadings differ between starts. */
const STARTS_FOR_ONE_GROUP = 3;

/** Its next `count` fresh starts. Their kinds go round from `offset`, so that candidates differ in them. */
export function freshStarts(standing: Standing, count: number, offset = 0): Start[] {
  const most = standing.spec.groups === 1 ? STARTS_FOR_ONE_GROUP - standing.freshStarts : count;
  return range(Math.min(count, most)).map(() => ({ kind: 'fresh', number: offset + standing.freshStarts++ }));
}

/** How many letters and factors differ. */
const differences = (a: Spec, b: Spec): number =>
  Math.abs(a.factors - b.factors) +
  (['sharedResidual', 'loadings', 'sharedNoise', 'isotropic'] as const).filter(
    (letter) => a[letter] !== b[letter],
  ).length;

/** Up to `most` clusterings into `groups` that are new to a standing: the best, then those of models like its own. */
function borrow(standing: Standing, ranked: Fitted[], groups: number, most: number): Clustering[] {
  const same = groups === standing.spec.groups;
  const peers = ranked.filter(({ spec }) => spec.groups === groups);
  const alike = peers.filter(({ spec }) => differences(spec, standing.spec) <= (same ? 1 : 0));
  const runnersUp = same ? peers.slice(1, BORROWED.same) : [];
  const donors: Clustering[] = [];
  for (const { best } of [...peers.slice(0, 1), ...alike, ...runnersUp]) {
    if (!best.clustering || donors.length === most) continue;
    const print = fingerprint(best.clustering);
    if (!standing.tried.has(print)) donors.push(best.clustering);
    standing.tried.add(print);
  }
  return donors;
}

/** Starts from the clusters of the `ranked` candidates. */
export function borrowedStarts(standing: Standing, ranked: Fitted[], effort: number): Start[] {
  const { groups } = standing.spec;
  if (groups === 1) return [];
  if (standing.best?.clustering) standing.tried.add(fingerprint(standing.best.clustering));
  const same = borrow(standing, ranked, groups, Math.min(BORROWED.same, 2 * effort));
  const resized = [groups - 1, groups + 1].flatMap((size) =>
    borrow(standing, ranked, size, BORROWED.resized),
  );
  return [
    ...same.map((donor): Start => ({ kind: 'borrowed', donor, move: 0 })),
    ...resized.map((donor): Start => ({ kind: 'borrowed', donor, move: ++standing.moves })),
  ];
}

/** Random moves from its own clusters, and more fresh starts, for as long as they have lately gained. */
export function randomStarts(standing: Standing, effort: number): Start[] {
  if (standing.spec.groups === 1 || standing.idleRounds >= PATIENCE) return [];
  standing.idleRounds++;
  const donor = standing.best?.clustering;
  const moves = donor
    ? range(Math.floor(effort / 2)).map((): Start => ({ kind: 'borrowed', donor, move: ++standing.moves }))
    : [];
  return [...moves, ...freshStarts(standing, Math.floor(effort / 4))];
}

/** The comparison of models in a walk. */
import { lettersApart } from './candidates.js';
import { fingerprint } from '../starts/clustering.js';
import type { Fitted, Offer, Standing, Standings } from './standings.js';
import type { Start } from '../starts/starts.js';

/** The other models at the leader's sizes. On large data, only those one letter away that a sample has not ruled out. */
export function otherModels(standings: Standings, leader: Fitted, cutoff: number): Offer[] {
  const donor = leader.best.clustering;
  if (!donor) return [];
  const { takesPartitions } = standings.sample;
  const print = fingerprint(donor);
  const isNear = ({ codes }: Standing['candidate']): boolean =>
    codes.some((code) => leader.candidate.codes.some((own) => lettersApart(code, own) === 1));
  const others = standings.search.candidates
    .at(leader.spec, leader.candidate)
    .filter((other) => other !== leader.candidate && (takesPartitions || (isNear(other) && !other.dropped)));
  const rivals = [...others.map((other) => standings.of(other)), standings.twinOf(leader) ?? []].flat();
  return rivals.flatMap((standing): Offer[] => {
    if (standing.tried.has(print) || (!takesPartitions && standing.best)) return [];
    standing.tried.add(print);
    // Loadings that are to be shared are better found afresh than taken from one group.
    const carriesOver = ['group', leader.spec.loadings].includes(standing.spec.loadings);
    const start: Start =
      carriesOver || !takesPartitions
        ? standings.converted(leader, standing.spec)
        : { kind: 'borrowed', donor, move: 0 };
    return [{ standing, starts: [start], cutoff }];
  });
}

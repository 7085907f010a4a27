/**
 * Further starts for the candidates near the leader, once the steps find nothing better: other fits' clusters, and
 * fresh starts.
 */
import type { Spec } from '../../model/spec.js';
import { fingerprint } from '../../estimate/starts/clustering.js';
import type { Start } from '../../estimate/starts/starts.js';
import { BORROWED, GROUPS_AHEAD } from '../../tuning.js';
import { lettersApart } from '../candidates.js';
import type { Candidate } from '../candidates.js';
import type { Region } from '../region.js';
import type { Proposal } from '../round.js';
import type { Fit, SampleFits } from '../sample-fits.js';
import { freshProposal, wantsStarts } from './fresh.js';

/** How many letters and factors differ. */
const differences = (a: Spec, b: Spec): number =>
  Math.abs(a.factors - b.factors) +
  (['sharedResidual', 'loadings', 'sharedNoise', 'isotropic'] as const).filter(
    (letter) => a[letter] !== b[letter],
  ).length;

/** Clusters that are new to a candidate: those of the best fit with as many groups, of models like its own, and of the runners-up. */
function borrowedStarts(fits: SampleFits, ranked: Fit[], candidate: Candidate, most: number): Start[] {
  const { spec } = candidate;
  const own = fits.best(candidate)?.solution.clustering;
  if (own) fits.claim(candidate, `clusters ${fingerprint(own)}`);
  const peers = ranked.filter((fit) => fit.spec.groups === spec.groups && spec.groups > 1);
  const alike = peers.filter((fit) => differences(fit.spec, spec) <= 1);
  const starts: Start[] = [];
  for (const { solution } of [...peers.slice(0, 1), ...alike, ...peers.slice(1, BORROWED)]) {
    const { clustering } = solution;
    if (clustering && starts.length < most && fits.claim(candidate, `clusters ${fingerprint(clustering)}`))
      starts.push({ kind: 'partition', partition: Int32Array.from(clustering.clusters) });
  }
  return starts;
}

/** The candidates that differ from a fit in one letter, one group, one factor or the kind of slopes. */
function neighboursOf(region: Region, { candidate }: Fit, everyModel: boolean): Candidate[] {
  const { candidates } = region.fits.search;
  const { spec, codes, choice } = candidate;
  // A neighbour keeps the fit's first letter when its other letters change, since the first concerns the response
  // alone.
  const models = candidates
    .at(spec, choice)
    .filter((other) =>
      other.codes.some(
        (code) => lettersApart(code, codes[0]) === 1 || (everyModel && code[0] === codes[0][0]),
      ),
    );
  const sizes = [-1, 1].flatMap((step) => [
    region.at(candidate, spec.groups + step, spec.factors),
    region.at(candidate, spec.groups, spec.factors + step),
  ]);
  return [...models, candidates.withOtherSlopes(candidate), ...sizes].filter((other) => other !== undefined);
}

/** The candidates that get further starts. On a sample that is only a walk's leader, since the sample's ranking is provisional. */
function participants(region: Region): Record<'contenders' | 'neighbours', Candidate[]> {
  const { fits, leader, cutoff, nearbySizes } = region;
  if (region.isGrid || !leader) return { contenders: region.entrants, neighbours: [] };
  if (fits.sample.rows) return { contenders: [leader.candidate], neighbours: [] };
  const near = region
    .ranked()
    .filter(({ criterionValue }) => criterionValue < cutoff)
    .slice(0, Math.ceil(fits.effort(leader.candidate) / 2));
  // The steps have tried the leader's neighbours from its parameters. Only a cheap walk tries them from its clusters too.
  const neighbours = [
    ...(region.isCheap ? near : []).flatMap((fit) => neighboursOf(region, fit, false)),
    ...nearbySizes.flatMap((fit) => neighboursOf(region, fit, true)),
  ];
  return {
    contenders: [...near, ...nearbySizes].map(({ candidate }) => candidate),
    neighbours: neighbours.filter(({ spec }) => spec.groups <= leader.spec.groups + GROUPS_AHEAD),
  };
}

export function exchange(region: Region): Proposal[] {
  const { fits, isCheap, isGrid } = region;
  if (!fits.sample.takesPartitions || fits.search.init) return [];
  const { contenders, neighbours } = participants(region);
  const ranked = fits.ranked();
  const most = isCheap || isGrid ? BORROWED : BORROWED / 2;
  return [...new Set([...contenders, ...neighbours])].map((candidate, at) => {
    const starts = borrowedStarts(fits, ranked, candidate, most);
    if (contenders.includes(candidate) && wantsStarts(region, candidate))
      starts.push(...freshProposal(region, candidate, at).starts);
    else if (isCheap && fits.claim(candidate, 'one fresh start'))
      starts.push(...freshProposal(region, candidate, at, 1).starts);
    return { candidate, starts };
  });
}

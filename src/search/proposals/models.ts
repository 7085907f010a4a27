/** The other models, from the leader's fit. */
import { fingerprint } from '../../estimate/starts/clustering.js';
import { CLEAR_LEAD } from '../../tuning.js';
import { lettersApart } from '../candidates.js';
import type { Candidate } from '../candidates.js';
import { projectedCriterion } from '../ledger.js';
import type { Region } from '../region.js';
import { converted } from '../round.js';
import type { Proposal, Proposer } from '../round.js';
import type { Fit, SampleFits } from '../sample-fits.js';

/** The name under which `claim` records that a model was tried on all rows of a large table, which happens once. */
export const ON_ALL_ROWS = 'all rows';

/**
 * The other models that are tried on all rows of a large table: the two with the best chance of beating the leader,
 * judged by the earlier sample. Without such a sample, they are those that differ from the leader in one letter.
 */
function worthAllRows(
  models: Candidate[],
  leader: Candidate,
  earlier: SampleFits | undefined,
  size: number,
): Candidate[] {
  const own = earlier?.best(leader);
  if (!earlier || !own)
    return models.filter(({ codes }) =>
      codes.some((code) => leader.codes.some((one) => lettersApart(code, one) === 1)),
    );
  const projected = (fit: Fit): number => projectedCriterion(earlier, fit, size);
  const [first, ...others] = earlier.ranked().filter(({ candidate }) => models.includes(candidate));
  const doubt = (CLEAR_LEAD * size) / earlier.sample.problem.size;
  const rivals = others
    .filter((fit) => projected(fit) < projected(first) + doubt)
    .sort((a, b) => projected(a) - projected(b));
  // If the sample's fit was a stand-in, it cannot tell whether the σ² of full slopes differ between groups. So both
  // first letters are tried.
  const ending = leader.codes[0].slice(1);
  const unjudged = models.filter(
    ({ codes }) => own.spec !== leader.spec && codes.some((code) => code.endsWith(ending)),
  );
  return [...rivals.slice(0, 2).map(({ candidate }) => candidate), ...unjudged];
}

function rivalsOf(region: Region, { candidate, spec }: Fit, earlier: SampleFits | undefined): Candidate[] {
  const { fits } = region;
  const { sample, search } = fits;
  // A grid has compared its models on the sample. It tries them again on all rows only if splits and merges found a new
  // maximum there.
  if (region.isGrid)
    return !sample.takesPartitions && fits.historyOf(candidate).fits.length > 1 ? region.entrants : [];
  const all = search.candidates.at(spec, candidate.choice);
  const models = sample.takesPartitions ? all : worthAllRows(all, candidate, earlier, sample.problem.size);
  const slopes = search.candidates.withOtherSlopes(candidate);
  // The other kind of slopes is tried too, unless a stand-in is being fitted, whose slopes are on the factors already.
  return slopes && [candidate, slopes].every((one) => fits.specOf(one) === one.spec)
    ? [...models, slopes]
    : models;
}

/** `earlier` are the fits to the sample before this one. */
export const otherModels =
  (earlier: SampleFits | undefined): Proposer =>
  (region) => {
    const { fits, leader } = region;
    const clustering = leader?.solution.clustering;
    if (!leader || !clustering) return [];
    const { takesPartitions } = fits.sample;
    const what = takesPartitions ? `clusters ${fingerprint(clustering)}` : ON_ALL_ROWS;
    fits.claim(leader.candidate, what);
    return rivalsOf(region, leader, earlier)
      .filter((other) => fits.claim(other, what))
      .map((other): Proposal => {
        // A model with shared loadings starts from the leader's clusters, since one group's loadings would be a poor
        // start for all.
        const carriesOver = ['group', leader.spec.loadings].includes(other.spec.loadings);
        if (carriesOver || !takesPartitions) return converted(fits, leader, other);
        return {
          candidate: other,
          starts: [{ kind: 'partition', partition: Int32Array.from(clustering.clusters) }],
        };
      });
  };

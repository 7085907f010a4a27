/** The candidates of a search. They never change; what becomes of them is in the ledger. */
import { rowsNeeded } from '../estimate/degeneracy.js';
import { LIMITS } from '../limits.js';
import type { ModelCode } from '../model/codes.js';
import { createSpec, keyOf, mostFactors, predictorsOf, withFactorSlopes } from '../model/spec.js';
import type { Outline, Spec } from '../model/spec.js';

export interface Sizes {
  readonly groups: number;
  readonly factors: number;
}

/** What all candidates have in common. */
export interface CandidateRequest extends Pick<
  Outline,
  'covariates' | 'tails' | 'df' | 'layout' | 'slopesFollowLoadings'
> {
  /** A walk finds sizes, and a grid fits every candidate of the named ones. */
  readonly method: 'walk' | 'grid';
  /** Whether slopes on the factors compete with full ones, as in a walk, or are only fitted where full ones fail. */
  readonly comparesSlopes: boolean;
  readonly models: readonly ModelCode[];
  readonly slopes: Outline['slopes'] | 'auto';
  /** n; with a response, only the rows that have it. */
  readonly responses: number;
  /** How many known classes there are. */
  readonly classes: number;
}

/** Why a candidate cannot be fitted to these data at all, with the number that is at stake. */
export interface Obstacle {
  readonly kind: 'too-many-factors' | 'no-factor' | 'too-few-groups' | 'too-few-rows';
  readonly limit: number;
}

/**
 * With slopes `auto`, each model has two candidates. The `usual` one has full slopes if there are rows enough.
 * The `sparing` one has them on the factors: in a walk shared as the loadings are, and in a grid as they were named.
 */
export type SlopesChoice = 'usual' | 'sparing';

export interface Candidate {
  readonly spec: Spec;
  /** The requested codes that name it. Codes that give the same model share one candidate, which is fitted once. */
  readonly codes: readonly ModelCode[];
  readonly choice: SlopesChoice;
  readonly obstacle: Obstacle | undefined;
}

/** One line of the result's list: a code at some sizes, with its usual candidate first. */
export interface Listing {
  readonly code: ModelCode;
  readonly candidates: Candidate[];
}

export const lettersApart = (a: ModelCode, b: ModelCode): number =>
  [0, 1, 2, 3].filter((letter) => a[letter] !== b[letter]).length;

/** The rows that `slopes: 'auto'` needs to try full slopes: twice as many as there are coefficients. */
export const rowsForFullSlopes = (spec: Pick<Outline, 'groups' | 'layout' | 'covariates'>): number =>
  2 * spec.groups * (predictorsOf(spec) + 1);

function obstacleTo(spec: Spec, { responses, classes }: CandidateRequest): Obstacle | undefined {
  const { groups, factors, covariates } = spec;
  const [most, needed] = [mostFactors(covariates, spec.isotropic), groups * rowsNeeded(spec)];
  if (factors > most) return { kind: 'too-many-factors', limit: most };
  if (factors === 0 && spec.loadings === 'common') return { kind: 'no-factor', limit: 1 };
  if (groups < classes) return { kind: 'too-few-groups', limit: classes };
  return responses < needed ? { kind: 'too-few-rows', limit: needed } : undefined;
}

/** A code's usual model at these sizes, and its sparing one if it has one. */
function specsOf(code: ModelCode, { groups, factors }: Sizes, request: CandidateRequest): Spec[] {
  const slopes = request.slopes === 'auto' ? 'full' : request.slopes;
  const named = createSpec(code, { ...request, groups, factors, slopes });
  // Separate tails have no form with slopes on the factors.
  if (request.slopes !== 'auto' || request.tails === 'separate') return [named];
  const onFactors = withFactorSlopes(named);
  const usual = request.responses < rowsForFullSlopes(named) ? onFactors : named;
  if (request.comparesSlopes) return [usual, { ...onFactors, slopesFollowLoadings: true }];
  return usual === named ? [named, onFactors] : [usual];
}

function feasible(listings: Listing[], choice: SlopesChoice): Candidate[] {
  const chosen = listings.flatMap(({ candidates }) =>
    choice === 'usual' ? candidates[0] : candidates.slice(-1),
  );
  return [...new Set(chosen)].filter(({ obstacle }) => !obstacle);
}

export class Candidates {
  private readonly visited = new Map<string, Listing[]>();

  constructor(readonly request: CandidateRequest) {}

  /** The listings at the sizes that the search has visited, ordered by groups, then factors, then model. */
  get listings(): Listing[] {
    const compare = ({ candidates: [a] }: Listing, { candidates: [b] }: Listing): number =>
      a.spec.groups - b.spec.groups || a.spec.factors - b.spec.factors;
    return [...this.visited.values()].flat().sort(compare);
  }

  /** The usual candidates of those listings, where they can be fitted. */
  get all(): Candidate[] {
    return feasible(this.listings, 'usual');
  }

  /** The candidates of these sizes that can be fitted. The sizes count as visited from now on. */
  at(sizes: Sizes, choice: SlopesChoice = 'usual'): Candidate[] {
    const key = [sizes.groups, sizes.factors].join();
    const listings = this.visited.get(key) ?? this.create(sizes);
    this.visited.set(key, listings);
    return feasible(listings, choice);
  }

  /** Whether any requested model can be fitted with these sizes. */
  allow(sizes: Sizes): boolean {
    const { groups, factors } = sizes;
    const { request } = this;
    if (groups < 1 || groups > LIMITS.groups || factors < 0 || factors > LIMITS.factors) return false;
    if (groups * (factors + 4) * (request.covariates + 1) > LIMITS.modelSize) return false;
    return request.models.some((code) => !obstacleTo(specsOf(code, sizes, request)[0], request));
  }

  /** The candidate of these sizes that is most like another. */
  nearest(
    { codes: [code], choice }: Pick<Candidate, 'codes' | 'choice'>,
    sizes: Sizes,
  ): Candidate | undefined {
    const distance = ({ codes }: Candidate): number =>
      Math.min(...codes.map((other) => lettersApart(code, other)));
    return this.allow(sizes)
      ? this.at(sizes, choice)
          .sort((a, b) => distance(a) - distance(b))
          .at(0)
      : undefined;
  }

  /** The same model with the other kind of slopes. */
  withOtherSlopes({ spec, codes, choice }: Candidate): Candidate | undefined {
    return this.at(spec, choice === 'usual' ? 'sparing' : 'usual').find(
      (other) => other.codes === codes && other.choice !== choice,
    );
  }

  private create(sizes: Sizes): Listing[] {
    const { request } = this;
    const all = request.models.map((code) => ({ code, specs: specsOf(code, sizes, request) }));
    const made = new Map<string, Candidate[]>();
    return all.map(({ code, specs }) => {
      const key = keyOf(specs[0]);
      const codes = all.filter((other) => keyOf(other.specs[0]) === key).map((other) => other.code);
      const both = specs.map((spec, at): Candidate => ({
        spec,
        codes,
        choice: at === 0 ? 'usual' : 'sparing',
        obstacle: obstacleTo(spec, request),
      }));
      const candidates = made.get(key) ?? (both.some(({ obstacle }) => obstacle) ? both.slice(0, 1) : both);
      made.set(key, candidates);
      return { code, candidates };
    });
  }
}

/** The candidates of a search. Codes that give the same model share one candidate, which is fitted once. */
import { counted } from '../errors.js';
import { rowsNeeded } from '../estimate/degeneracy.js';
import type { Flaw } from '../estimate/degeneracy.js';
import type { Outcome } from '../estimate/outcome.js';
import { LIMITS } from '../limits.js';
import type { ModelCode } from '../model/codes.js';
import { createSpec, keyOf, mostFactors, predictorsOf, withFactorSlopes } from '../model/spec.js';
import type { Family, Spec } from '../model/spec.js';
import { criteriaOf } from '../estimate/criteria.js';
import type { Criterion } from '../estimate/criteria.js';

export interface Sizes {
  readonly groups: number;
  readonly factors: number;
}

/** What all candidates have in common. */
export interface CandidateRequest extends Pick<
  Family,
  'covariates' | 'tails' | 'df' | 'layout' | 'slopesFollowLoadings'
> {
  readonly models: readonly ModelCode[];
  readonly slopes: Family['slopes'] | 'auto';
  /** Whether `auto` fits both kinds of slopes and keeps the better, as a walk does. */
  readonly slopesCompete: boolean;
  /** n; with a response, only the rows that have it. */
  readonly responses: number;
  /** How many known classes there are. */
  readonly classes: number;
}

export interface Candidate {
  spec: Spec;
  /** The requested codes that name it. */
  readonly codes: ModelCode[];
  /** The same model with the other kind of slopes, where both compete. */
  twin?: Candidate;
  /** Why it cannot be fitted to these data at all. */
  readonly obstacle: string | undefined;
  /** The best sound fit to all rows, from a final run. */
  solution?: Outcome | undefined;
  /** Why a start failed. */
  flaw?: Flaw | undefined;
  /** Why it was given no final run. */
  dropped?: string | undefined;
  /** Why the slopes are on the factors, when `auto` chose that. */
  slopesReason?: string | undefined;
}

/** One line of the result's list of candidates. */
export interface Listing {
  readonly code: ModelCode;
  readonly candidate: Candidate;
}

function obstacleTo(spec: Spec, { responses: size, classes }: CandidateRequest): string | undefined {
  const { groups, factors, covariates } = spec;
  const most = mostFactors(covariates, spec.isotropic);
  if (factors > most)
    return `${counted(covariates, 'covariate')} can identify at most ${counted(most, 'factor')} with ${spec.isotropic ? 'isotropic' : 'diagonal'} noise`;
  if (factors === 0 && spec.loadings === 'common') return 'an F model needs at least one factor';
  if (groups < classes) return `the labels name ${classes} groups`;
  const needed = groups * rowsNeeded(spec);
  if (size < needed)
    return `it needs at least ${needed} rows${spec.slopes === 'full' ? ' with full slopes' : ''}, and there are ${size}`;
  return undefined;
}

function createCandidate(code: ModelCode, sizes: Sizes, request: CandidateRequest): Candidate {
  const { responses: size, tails } = request;
  const enough = 2 * sizes.groups * (predictorsOf(request) + 1);
  // Separate tails have no form with slopes on the factors.
  const tooFew = request.slopes === 'auto' && size < enough && tails !== 'separate';
  const automatic = tooFew ? 'factors' : 'full';
  const slopes = request.slopes === 'auto' ? automatic : request.slopes;
  const spec = createSpec(code, { ...request, groups: sizes.groups, factors: sizes.factors, slopes });
  return {
    spec,
    codes: [],
    obstacle: obstacleTo(spec, request),
    slopesReason: tooFew ? `${size} rows are too few for full slopes, which want ${enough}` : undefined,
  };
}

/** Pairs a candidate with the one whose response loads on the factors as one more covariate would. */
function addTwin(candidate: Candidate, request: CandidateRequest): void {
  const competes = request.slopesCompete && request.slopes === 'auto' && request.tails !== 'separate';
  const spec = { ...withFactorSlopes(candidate.spec), slopesFollowLoadings: true };
  if (!competes || candidate.obstacle || obstacleTo(spec, request)) return;
  const slopesReason = candidate.slopesReason ?? 'no fit with full slopes scored as well';
  candidate.twin = { spec, codes: candidate.codes, obstacle: undefined, slopesReason, twin: candidate };
}

/** The criterion of its final fit to `size` rows; infinite if it has none. */
export const finalScore = ({ spec, solution }: Candidate, criterion: Criterion, size: number): number =>
  solution ? criteriaOf(spec, solution, size)[criterion] : Infinity;

export const lettersApart = (a: ModelCode, b: ModelCode): number =>
  [0, 1, 2, 3].filter((letter) => a[letter] !== b[letter]).length;

export class Candidates {
  /** For each pair of sizes that the search has visited, a candidate for each requested code. */
  private readonly visited = new Map<string, Listing[]>();

  constructor(readonly request: CandidateRequest) {}

  /** By groups, then factors, then model. Of twins, the first is listed. */
  get listings(): Listing[] {
    const compare = ({ candidate: a }: Listing, { candidate: b }: Listing): number =>
      a.spec.groups - b.spec.groups || a.spec.factors - b.spec.factors;
    return [...this.visited.values()].flat().sort(compare);
  }

  /** Those of all visited sizes that can be fitted. */
  get all(): Candidate[] {
    return feasible(this.listings).flatMap((one) => (one.twin ? [one, one.twin] : [one]));
  }

  /** Those of these sizes that can be fitted, with the slopes of `like` where there is a choice. The sizes count as visited from now on. */
  at(sizes: Sizes, like?: Candidate): Candidate[] {
    const key = [sizes.groups, sizes.factors].join();
    const listings = this.visited.get(key) ?? this.create(sizes);
    this.visited.set(key, listings);
    return feasible(listings).map((one) => (like?.spec.slopesFollowLoadings ? (one.twin ?? one) : one));
  }

  /** Whether any requested model can be fitted with these sizes. */
  allow(sizes: Sizes): boolean {
    const { groups, factors } = sizes;
    const { covariates } = this.request;
    if (groups < 1 || groups > LIMITS.groups || factors < 0 || factors > LIMITS.factors) return false;
    if (groups * (factors + 4) * (covariates + 1) > LIMITS.modelSize) return false;
    return this.request.models.some((code) => !createCandidate(code, sizes, this.request).obstacle);
  }

  /** The candidate of these sizes whose code is most like `code`. */
  nearest(code: ModelCode, sizes: Sizes, like: Candidate): Candidate | undefined {
    if (!this.allow(sizes)) return undefined;
    const distance = ({ codes }: Candidate): number =>
      Math.min(...codes.map((other) => lettersApart(code, other)));
    return this.at(sizes, like)
      .sort((a, b) => distance(a) - distance(b))
      .at(0);
  }

  /** With slopes `auto`, puts a failed candidate's slopes on the factors. Returns whether it did. */
  retryWithFactorSlopes(candidate: Candidate): boolean {
    const { spec, flaw } = candidate;
    const automatic = this.request.slopes === 'auto' && this.request.tails !== 'separate';
    if (!automatic || spec.slopes !== 'full' || flaw?.kind === 'column') return false;
    candidate.slopesReason = `no start with full slopes survived (${flaw?.reason ?? 'all were degenerate'})`;
    candidate.spec = withFactorSlopes(spec);
    candidate.flaw = undefined;
    return true;
  }

  private create(sizes: Sizes): Listing[] {
    const distinct = new Map<string, Candidate>();
    return this.request.models.map((code) => {
      const created = createCandidate(code, sizes, this.request);
      const candidate = distinct.get(keyOf(created.spec)) ?? created;
      if (candidate === created) addTwin(created, this.request);
      distinct.set(keyOf(candidate.spec), candidate);
      candidate.codes.push(code);
      return { code, candidate };
    });
  }
}

const feasible = (listings: Listing[]): Candidate[] =>
  [...new Set(listings.map(({ candidate }) => candidate))].filter(({ obstacle }) => !obstacle);

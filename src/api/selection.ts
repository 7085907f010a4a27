/** Scores the candidates, picks one, and says what the user should know about it. */
import type { Prepared } from '../data/prepare.js';
import { FLOOR_MARGIN } from '../estimate/degeneracy.js';
import type { Outcome } from '../estimate/outcome.js';
import { CwtfaError, counted, listOf, show } from '../errors.js';
import { createParameters } from '../model/parameters.js';
import { countParameters } from '../model/count.js';
import { predictorsOf, sharesSlopes } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { finalScore } from '../search/candidates.js';
import type { Candidate, Listing } from '../search/candidates.js';
import { criteriaOf } from '../search/criteria.js';
import type { Criterion } from '../search/criteria.js';
import type { CandidateSummary } from './types.js';

const UNSCORED = { logLik: null, bicc: null, bic: null, icl: null, aic: null, converged: false };

const NOT_TRIED = 'not tried: other sizes were more promising';

export const inUserUnits = (logLik: number, { logJacobian }: Prepared): number => logLik - logJacobian;

/** Of a model's two kinds of slopes, the one that scored better, or else the one that was tried. */
export function withBetterSlopes(listing: Listing, criterion: Criterion, size: number): Listing {
  const { code, candidate } = listing;
  const { twin } = candidate;
  if (!twin) return listing;
  const score = (one: Candidate): number => finalScore(one, criterion, size);
  const wasTried = ({ solution, dropped, flaw }: Candidate): boolean =>
    (solution ?? dropped ?? flaw) !== undefined;
  const better = score(twin) < score(candidate) || (wasTried(twin) && !wasTried(candidate));
  return better ? { code, candidate: twin } : listing;
}

export function summaryOf(
  { code, candidate }: Listing,
  prepared: Prepared,
  stopped: boolean,
): CandidateSummary {
  const { spec, solution, flaw, slopesReason, obstacle, dropped } = candidate;
  const parameters = countParameters(spec);
  const head = {
    model: code,
    groups: spec.groups,
    factors: spec.factors,
    slopes: spec.slopes === 'none' ? null : spec.slopes,
    sharedSlopes: sharesSlopes(spec),
    parameters,
  };
  if (!solution) {
    const skipped = obstacle ?? (stopped ? 'the search was stopped' : dropped);
    if (skipped === undefined && flaw)
      return { ...head, ...UNSCORED, status: 'degenerate', reason: flaw.reason };
    return { ...head, ...UNSCORED, status: 'skipped', reason: skipped ?? NOT_TRIED };
  }
  const logLik = inUserUnits(solution.logLik, prepared);
  const remarks = [
    slopesReason && `slopes on the factors: ${slopesReason}`,
    !solution.converged &&
      (solution.trace.length === 1
        ? 'held at its start, without iterating'
        : `not converged after ${counted(solution.trace.length - 1, 'iteration')}`),
  ];
  const reason = remarks.filter(Boolean).join('; ') || null;
  return {
    ...head,
    logLik,
    ...criteriaOf(spec, { ...solution, logLik }, prepared.size),
    converged: solution.converged,
    status: 'ok',
    reason,
  };
}

function noSoundFit(listings: Listing[], summaries: CandidateSummary[]): CwtfaError {
  const reasons = [
    ...new Set(summaries.filter(({ status }) => status === 'degenerate').map(({ reason }) => reason ?? '')),
  ];
  const kinds = new Set(listings.map(({ candidate }) => candidate.flaw?.kind));
  const remedies = [
    'fewer groups or factors',
    kinds.has('column') &&
      'setting rounding for columns with few distinct values, or models with isotropic noise (last letter C)',
    kinds.has('spike') && 'a larger df or gaussian tails, which a few rows cannot exploit',
    kinds.has('regression') && 'a shared residual variance (first letter C) or slopes on the factors',
    'more starts',
  ].filter(Boolean);
  return new CwtfaError(
    'no-sound-fit',
    `Every fit is degenerate: ${listOf(reasons, 3)}. Try ${remedies.join('; ')}.`,
  );
}

/** The index of the best sound candidate. Of equivalent codes, the first is taken. */
export function select(listings: Listing[], summaries: CandidateSummary[], criterion: Criterion): number {
  let best = -1;
  summaries.forEach((summary, index) => {
    if ((summary[criterion] ?? Infinity) < (best < 0 ? Infinity : (summaries[best][criterion] ?? Infinity)))
      best = index;
  });
  if (best < 0) throw noSoundFit(listings, summaries);
  return best;
}

function describeSlopes(spec: Spec): string {
  if (spec.factors === 0) return 'The response has no slopes within the groups';
  return `The response is regressed on the factors${sharesSlopes(spec) ? ', with slopes on them that all groups share' : ''}`;
}

export function warningsAbout(
  { candidate: { spec, slopesReason } }: Listing,
  solution: Outcome,
  { names, size }: Prepared,
  floor: number,
): string[] {
  const { noise, proportion } = createParameters(spec, solution.values);
  const coefficients = predictorsOf(spec) + 1;
  const floored = names.filter((_, j) => noise.some((own) => own[j] <= FLOOR_MARGIN * floor));
  const smallest = size * Math.min(...proportion);
  return [
    spec.slopes === 'full' &&
      !spec.sharedResidual &&
      smallest < 2 * coefficients &&
      `The smallest group has ${smallest.toFixed(0)} rows for its ${coefficients} coefficients, so its close fit may be chance. Compare the runners-up, and the models with first letter C.`,

    slopesReason !== undefined &&
      `${describeSlopes(spec)}, because ${slopesReason}. Set slopes to full for a free slope on each predictor.`,
    floored.length > 0 &&
      `The factors explain ${listOf(floored.map(show))} exactly: the noise variance is on its floor. Fewer factors may suit the data better.`,
  ].filter((warning) => warning !== false);
}

export function warningsAboutSearch(
  summaries: CandidateSummary[],
  chosen: CandidateSummary,
  namedGroups: number[],
  stopped: boolean,
): string[] {
  const sound = new Set(summaries.filter(({ status }) => status === 'ok').map(({ groups }) => groups));
  const lost = namedGroups.filter((groups) => !sound.has(groups));
  if (stopped)
    return [`Partial result: the search was stopped, and ${chosen.model} is only the best fit so far.`];
  return lost.length > 0
    ? [
        `No sound fit has ${lost.join(' or ')} groups; the candidates list the reasons. Try fewer groups or factors.`,
      ]
    : [];
}

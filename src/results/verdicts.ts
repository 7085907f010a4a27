/** The list of candidates, with each one's fate in words, and the choice among them. */
import type { Prepared } from '../data/prepare.js';
import { criteriaOf, nameOfCriterion } from '../estimate/criteria.js';
import type { Criterion } from '../estimate/criteria.js';
import type { Outcome } from '../estimate/outcome.js';
import { CwtfaError, counted, listOf } from '../errors.js';
import type { ModelCode } from '../model/codes.js';
import { countParameters } from '../model/count.js';
import { sharesSlopes } from '../model/spec.js';
import { rowsForFullSlopes } from '../search/candidates.js';
import type { Candidate, CandidateRequest, Candidates } from '../search/candidates.js';
import { describeObstacle } from '../search/obstacles.js';
import type { Ledger, Verdict } from '../search/ledger.js';
import type { CandidateSummary } from './types.js';

export const inUserUnits = (logLik: number, { logJacobian }: Prepared): number => logLik - logJacobian;

/** One line of the list. Of a model's two kinds of slopes, it has the one that got further. */
export interface Judged {
  readonly code: ModelCode;
  readonly candidate: Candidate;
  readonly verdict: Verdict;
  /** Why the slopes are on the factors, when `auto` chose that. */
  readonly slopesReason: string | undefined;
}

const FATES: Verdict['fate'][] = ['fitted', 'dropped', 'degenerate', 'untried', 'infeasible'];
const scoreOf = (verdict: Verdict): number =>
  verdict.fate === 'fitted'
    ? verdict.criterionValue
    : verdict.fate === 'dropped'
      ? verdict.approximateCriterion
      : 0;

function slopesReasonOf({ spec }: Candidate, usual: Verdict, request: CandidateRequest): string | undefined {
  if (request.slopes !== 'auto' || spec.slopes === 'full') return undefined;
  const [rows, wanted] = [request.responses, rowsForFullSlopes(spec)];
  if (rows < wanted) return `${rows} rows are too few for full slopes, which want ${wanted}`;
  return !request.comparesSlopes && usual.fate === 'degenerate'
    ? `no start with full slopes survived (${usual.flaw.reason})`
    : 'no fit with full slopes had as good a criterion';
}

export function judge({ listings, request }: Candidates, ledger: Ledger): Judged[] {
  const verdictOf = ledger.verdicts();
  return listings.map(({ code, candidates }) => {
    const [{ candidate, verdict }] = candidates
      .map((one) => ({ candidate: one, verdict: verdictOf(one) }))
      .sort(
        ({ verdict: a }, { verdict: b }) =>
          FATES.indexOf(a.fate) - FATES.indexOf(b.fate) || scoreOf(a) - scoreOf(b),
      );
    return {
      code,
      candidate,
      verdict,
      slopesReason: slopesReasonOf(candidate, verdictOf(candidates[0]), request),
    };
  });
}

export interface Circumstances {
  readonly prepared: Prepared;
  readonly request: CandidateRequest;
  readonly criterion: Criterion;
  readonly stopped: boolean;
}

function remarksOn({ converged, trace }: Outcome, slopesReason: string | undefined): string | null {
  const iterations = trace.length - 1;
  const unconverged =
    iterations === 0
      ? 'held at its start, without iterating'
      : `not converged after ${counted(iterations, 'iteration')}`;
  return (
    [slopesReason && `slopes on the factors: ${slopesReason}`, !converged && unconverged]
      .filter(Boolean)
      .join('; ') || null
  );
}

function whySkipped(
  candidate: Candidate,
  verdict: Exclude<Verdict, { fate: 'fitted' }>,
  { request, criterion, stopped }: Circumstances,
): string {
  if (verdict.fate === 'infeasible') return describeObstacle(candidate, verdict.obstacle, request);
  if (stopped) return 'the search was stopped';
  if (verdict.fate === 'untried') return 'not tried: other sizes were more promising';
  const sample =
    verdict.sampleRows === undefined ? '' : ` on a sample of ${counted(verdict.sampleRows, 'row')}`;
  if (verdict.fate === 'degenerate') return `dropped:${sample}, ${verdict.flaw.reason}`;
  const { behind, iterations } = verdict;
  const points = behind.toLocaleString('en-US', { maximumFractionDigits: behind < 100 ? 1 : 0 });
  return `dropped: ${points} ${nameOfCriterion(criterion)} points behind after ${counted(iterations, 'iteration')}${sample}`;
}

export function summaryOf(
  { code, candidate, verdict, slopesReason }: Judged,
  circumstances: Circumstances,
): CandidateSummary {
  const { prepared, stopped } = circumstances;
  const { spec } = candidate;
  const unscored = {
    model: code,
    groups: spec.groups,
    factors: spec.factors,
    slopes: spec.slopes === 'none' ? null : spec.slopes,
    sharedSlopes: sharesSlopes(spec),
    parameters: countParameters(spec),
    ...{ logLik: null, bicc: null, bic: null, icl: null, aic: null, converged: false },
    approximateCriterion:
      verdict.fate === 'dropped' ? verdict.approximateCriterion + 2 * prepared.logJacobian : null,
  };
  if (verdict.fate === 'degenerate' && verdict.sampleRows === undefined && !stopped)
    return { ...unscored, status: 'degenerate', reason: verdict.flaw.reason };
  if (verdict.fate !== 'fitted')
    return { ...unscored, status: 'skipped', reason: whySkipped(candidate, verdict, circumstances) };
  const { solution } = verdict;
  const logLik = inUserUnits(solution.logLik, prepared);
  const criteria = criteriaOf(spec, { ...solution, logLik }, prepared.size);
  return {
    ...unscored,
    logLik,
    ...criteria,
    converged: solution.converged,
    status: 'ok',
    reason: remarksOn(solution, slopesReason),
  };
}

function noSoundFit(judged: Judged[]): CwtfaError {
  const flaws = judged.flatMap(({ verdict }) => (verdict.fate === 'degenerate' ? verdict.flaw : []));
  const kinds = new Set(flaws.map(({ kind }) => kind));
  const remedies = [
    'fewer groups or factors',
    kinds.has('column') &&
      'setting rounding for columns with few distinct values, or models with isotropic noise (last letter C)',
    kinds.has('spike') && 'a larger df or gaussian tails, which a few rows cannot exploit',
    kinds.has('regression') && 'a shared residual variance (first letter C) or slopes on the factors',
    'more starts',
  ].filter(Boolean);
  const reasons = listOf([...new Set(flaws.map(({ reason }) => reason))], 3);
  return new CwtfaError('no-sound-fit', `Every fit is degenerate: ${reasons}. Try ${remedies.join('; ')}.`);
}

/** The index of the best sound candidate. Of equivalent codes, the first is taken. */
export function select(judged: Judged[]): number {
  const scores = judged.map(({ verdict }) => (verdict.fate === 'fitted' ? verdict.criterionValue : Infinity));
  const least = scores.reduce((a, b) => Math.min(a, b), Infinity);
  if (least === Infinity) throw noSoundFit(judged);
  return scores.indexOf(least);
}

/** How far a candidate is ahead of the best with such a number of groups, by its criterion or an estimate. Undefined if there is none. */
export function leadOver(
  candidates: CandidateSummary[],
  index: number,
  criterion: Criterion,
  isRival: (groups: number) => boolean,
): number | undefined {
  const values = candidates.flatMap((one) =>
    isRival(one.groups) ? (one[criterion] ?? one.approximateCriterion ?? []) : [],
  );
  return values.length > 0
    ? values.reduce((a, b) => Math.min(a, b)) - (candidates[index][criterion] ?? NaN)
    : undefined;
}

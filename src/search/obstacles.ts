/** Why a candidate cannot be fitted at all, in words. */
import { CwtfaError, counted, listOf } from '../errors.js';
import type { Candidate, CandidateRequest, Candidates, Obstacle } from './candidates.js';

export function describeObstacle(
  { spec }: Candidate,
  { kind, limit }: Obstacle,
  { responses }: CandidateRequest,
): string {
  return {
    'too-many-factors': `${counted(spec.covariates, 'covariate')} can identify at most ${counted(limit, 'factor')} with ${spec.isotropic ? 'isotropic' : 'diagonal'} noise`,
    'no-factor': 'an F model needs at least one factor',
    'too-few-groups': `the labels name ${limit} groups`,
    'too-few-rows': `it needs at least ${limit} rows${spec.slopes === 'full' ? ' with full slopes' : ''}, and there are ${responses}`,
  }[kind];
}

export function checkFeasible({ all, listings, request }: Candidates): void {
  if (all.length > 0) return;
  const reasons = listings.flatMap(({ candidates: [one] }) =>
    one.obstacle ? describeObstacle(one, one.obstacle, request) : [],
  );
  throw new CwtfaError(
    'no-sound-fit',
    `No candidate can be fitted: ${listOf([...new Set(reasons)], 3)}. Try fewer groups or factors, other models${request.slopes === 'none' ? '' : ', or slopes auto with joint tails'}.`,
  );
}

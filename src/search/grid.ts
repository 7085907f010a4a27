/** The candidates of a search. Codes that give the same model share one candidate, which is fitted once. */
import type { Flaw } from '../estimate/degeneracy.js';
import { rowsNeeded } from '../estimate/degeneracy.js';
import { counted } from '../errors.js';
import type { ModelCode } from '../model/codes.js';
import { createSpec, keyOf, mostFactors } from '../model/spec.js';
import type { Family, Spec } from '../model/spec.js';
import type { Solution } from './job.js';

export interface GridRequest extends Pick<Family, 'covariates' | 'tails' | 'df'> {
  readonly groups: number[];
  readonly factors: number[];
  readonly models: readonly ModelCode[];
  readonly slopes: Family['slopes'] | 'auto';
  /** n */
  readonly size: number;
  /** How many known classes there are. */
  readonly classes: number;
}

export interface Candidate {
  spec: Spec;
  /** The best sound fit to all rows. */
  solution?: Solution | undefined;
  /** Why a start failed. */
  flaw?: Flaw | undefined;
  /** Why the slopes are on the factors, when `auto` chose that. */
  slopesReason?: string | undefined;
}

export interface Cell {
  readonly code: ModelCode;
  readonly candidate: Candidate;
  readonly skipped: string | undefined;
}

function whySkipped(spec: Spec, { size, classes }: GridRequest): string | undefined {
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

function candidateOf(code: ModelCode, groups: number, factors: number, request: GridRequest): Candidate {
  const { size, covariates, tails } = request;
  const enough = 2 * groups * (covariates + 1);
  // Separate tails have no form with slopes on the factors.
  const wide = request.slopes === 'auto' && size < enough && tails !== 'separate';
  const slopes = request.slopes !== 'auto' ? request.slopes : wide ? 'factors' : 'full';
  const slopesReason = wide ? `${size} rows are too few for full slopes, which want ${enough}` : undefined;
  return { spec: createSpec(code, { ...request, groups, factors, slopes }), slopesReason };
}

export function buildGrid(request: GridRequest): Cell[] {
  const candidates = new Map<string, Candidate>();
  return request.groups.flatMap((groups) =>
    request.factors.flatMap((factors) =>
      request.models.map((code) => {
        const created = candidateOf(code, groups, factors, request);
        const candidate = candidates.get(keyOf(created.spec)) ?? created;
        candidates.set(keyOf(candidate.spec), candidate);
        return { code, candidate, skipped: whySkipped(candidate.spec, request) };
      }),
    ),
  );
}

export const candidatesOf = (cells: Cell[]): Candidate[] => [
  ...new Set(cells.filter(({ skipped }) => !skipped).map(({ candidate }) => candidate)),
];

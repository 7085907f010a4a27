/** Fresh starts, which use no other fit. */
import type { Start } from '../../estimate/starts/starts.js';
import { KEPT_MAXIMA } from '../../tuning.js';
import type { Candidate } from '../candidates.js';
import type { Region } from '../region.js';
import type { Proposal } from '../round.js';

/**
 * The fresh starts of one round. A grid divides its effort among all candidates at once. A walk gives a candidate a
 * quarter of the starts that it can afford.
 */
function startsInRound(region: Region, candidate: Candidate): number {
  const { fits } = region;
  if (!region.isGrid) return Math.max(2, Math.ceil(fits.effort(candidate) / 4));
  return region.isSparing ? 2 : fits.effort(...fits.entrants);
}

/** Proposes fresh starts. With one group they differ only in their random loadings, so a few are enough. */
export function freshProposal(region: Region, candidate: Candidate, at: number, wanted?: number): Proposal {
  const { fits } = region;
  const { groups, factors } = candidate.spec;
  const count = wanted ?? fits.search.settings.starts ?? startsInRound(region, candidate);
  const most = groups > 1 ? count : (factors > 0 ? KEPT_MAXIMA : 1) - fits.historyOf(candidate).freshStarts;
  return { candidate, starts: fits.freshStarts(candidate, Math.min(count, most), at * count) };
}

/** The entrants' first starts: the user's partition, or fresh ones. */
export function firstStarts(region: Region): Proposal[] {
  const { fits, entrants } = region;
  const { init, settings } = fits.search;
  const { rows } = fits.sample;
  if (init instanceof Int32Array) {
    const start: Start = { kind: 'init', partition: rows ? rows.map((row) => init[row]) : init };
    return entrants.map((candidate) => ({ candidate, starts: [start] }));
  }
  const shared = region.isGrid ? undefined : (settings.starts ?? Math.ceil(fits.effort(...entrants) / 4));
  return entrants.map((candidate, at) => freshProposal(region, candidate, at, shared));
}

/**
 * Whether a contender gets another round of fresh starts. Each gets one. In a grid or a cheap walk it gets more,
 * until two rounds in a row have found nothing better, or three of a sparing grid's smaller rounds.
 */
export function wantsStarts(region: Region, candidate: Candidate): boolean {
  const { freshStarts, idleRounds } = region.fits.historyOf(candidate);
  if (freshStarts === 0) return true;
  const isThorough = region.isGrid || region.isCheap;
  return (
    isThorough &&
    region.fits.search.settings.starts === undefined &&
    idleRounds < (region.isSparing ? 3 : 2) &&
    !region.isSettled(candidate)
  );
}

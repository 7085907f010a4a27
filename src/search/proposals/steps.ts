/** The steps from a leading fit: first long ones, and where those find nothing, short ones. A grid takes those that keep its sizes. */
import type { Change, SplitMerge } from '../../estimate/starts/split-merge.js';
import { GROUPS_AHEAD } from '../../tuning.js';
import type { Region } from '../region.js';
import { continuation } from '../round.js';
import type { Proposal } from '../round.js';
import type { Fit } from '../sample-fits.js';
import { factorsThatPay, manyMoreFactors, withFactors } from './factors.js';
import { splitsAndMerges } from './groups.js';
import type { Choice } from './groups.js';

/** The fit, if this step has not been taken from it. */
function untried(region: Region, fit: Fit | undefined, step: string): Fit | undefined {
  const { fits } = region;
  return fit && !region.isSettled(fit.candidate) && fits.claim(fit.candidate, fits.stepFrom(fit, step))
    ? fit
    : undefined;
}

export function hasStepsLeft({ fits, leader }: Region): boolean {
  return !!leader && !fits.historyOf(leader.candidate).tried.has(fits.stepFrom(leader, 'short'));
}

/**
 * Makes every split that gains more than a group's price, and removes every group that gains less. Where the number
 * of groups is named, it makes as many splits as removals.
 */
function allThatPay(region: Region, from: Fit, splitMerge: SplitMerge): Change | undefined {
  const suggested = splitMerge.suggestedGroups(region.priceOfGroup(from));
  return splitMerge.changeTo(region.fixed.groups ?? suggested);
}

/**
 * Removes the group whose loss costs least, or moves it to the rows that fit worst. On large data and in a grid, this
 * is tried only if some group gains less than its price.
 */
function swaps(region: Region, from: Fit, splitMerge: SplitMerge): Choice[] {
  const { groups } = from.spec;
  const isThorough = region.fits.sample.takesPartitions && !region.isGrid;
  if (!isThorough && splitMerge.spareGroups(region.priceOfGroup(from)).length === 0) return [];
  return [splitMerge.changeTo(groups - 1), splitMerge.changeToOutlying(groups)];
}

export async function longSteps(region: Region): Promise<Proposal[]> {
  const from = untried(region, region.leader, 'long');
  if (!from) return [];
  const paying = factorsThatPay(region, from);
  const other = paying < from.spec.factors ? paying : manyMoreFactors(region, from);
  const groups = await splitsAndMerges(
    region,
    from,
    (splitMerge) => [allThatPay(region, from, splitMerge)],
    other,
  );
  const goesOn = !from.solution.converged && !region.isGrid;
  return [...groups, ...withFactors(region, from, other), ...(goesOn ? [continuation(from)] : [])];
}

/**
 * The split that gains most. On all rows of a large table, it is tried only if it gained at least half a group's
 * price on that group's own rows.
 */
function oneMore(region: Region, from: Fit, splitMerge: SplitMerge): Choice {
  const change = splitMerge.changeTo(from.spec.groups + 1);
  const hasChance = 2 * (change?.splits[0].gain ?? 0) > region.priceOfGroup(from);
  return (hasChance || region.fits.sample.takesPartitions) && change;
}

/** One group or factor more or fewer, and a group in another place. */
async function shortStepsFrom(region: Region, fit: Fit | undefined, mostGroups: number): Promise<Proposal[]> {
  const from = untried(region, fit, 'short');
  if (!from) return [];
  const { groups, factors } = from.spec;
  const changes = await splitsAndMerges(region, from, (splitMerge) => [
    groups < mostGroups && oneMore(region, from, splitMerge),
    groups < mostGroups && splitMerge.changeToOutlying(groups + 1),
    ...swaps(region, from, splitMerge),
  ]);
  const counts = region.fits.sample.takesPartitions ? [factors + 1, factors - 1] : [];
  return [...changes, ...counts.flatMap((count) => withFactors(region, from, count))];
}

/**
 * Doubles the groups and halves the factors. On a sample, a group that holds two classes can fit both with twice the
 * factors, and then no single split gains.
 */
async function groupsForFactors(region: Region): Promise<Proposal[]> {
  const { leader, fits, fixed } = region;
  const isFree = fixed.groups === undefined && fixed.factors === undefined;
  const applies = isFree && fits.sample.rows && leader && leader.spec.factors > leader.spec.groups;
  const from = applies ? untried(region, leader, 'trade') : undefined;
  if (!from) return [];
  const { groups, factors } = from.spec;
  return splitsAndMerges(
    region,
    from,
    (splitMerge) => [splitMerge.changeTo(2 * groups)],
    Math.ceil(factors / 2),
  );
}

export const shortSteps = async (region: Region): Promise<Proposal[]> => [
  ...(await groupsForFactors(region)),
  ...(await shortStepsFrom(region, region.leader, Infinity)),
];

/** A cheap walk also steps from the best fits with a few groups more or fewer. */
export async function lookingAhead(region: Region): Promise<Proposal[]> {
  const { nearbySizes } = region;
  const proposals: Proposal[] = [];
  for (const fit of nearbySizes)
    proposals.push(...(await shortStepsFrom(region, fit, nearbySizes[0].spec.groups + GROUPS_AHEAD)));
  return proposals;
}

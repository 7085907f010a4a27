/** Which candidates of a walk go on to more rows and to final runs, and why the others do not. */
import { counted } from '../errors.js';
import { convert } from '../model/convert.js';
import { finalScore } from './candidates.js';
import { isWithin } from './climb.js';
import type { Climb } from './climb.js';
import { CLEAR_LEAD, criteriaOf, nameOfCriterion } from '../estimate/criteria.js';
import { finalRunWork, finalRuns, respectNesting, runFinal } from './finish.js';
import { bestOfEachSize, isFitted, modelOf } from './standings.js';
import type { Fitted, Offer, Standing, Standings } from './standings.js';

/** At most this many go on to more rows. Steps from the best of them reach the others' neighbourhoods. */
const CARRIED = 3;
/** The summary lists this many of the best fits, so they are finished where that is cheap. */
const LISTED = 5;

function describeLag(standings: Standings, standing: Fitted, lag: number): string {
  const { sample, search } = standings;
  const points = `${Math.max(0, lag).toLocaleString('en-US', { maximumFractionDigits: lag < 100 ? 1 : 0 })} ${nameOfCriterion(search.criterion)} points behind`;
  const iterations = counted(standing.best.trace.length - 1, 'iteration');
  return `dropped: ${points} after ${iterations}${sample.rows ? ` on a sample of ${counted(sample.problem.rows, 'row')}` : ''}`;
}

/** Notes why each candidate goes no further. A later run on more rows, or a final run, overrules this. */
function drop(standings: Standings, dropped: Standing[], leading: number): void {
  const { rows, problem } = standings.sample;
  for (const standing of dropped) {
    const { candidate, failure } = standing;
    if (isFitted(standing)) {
      candidate.dropped = describeLag(standings, standing, standings.score(standing) - leading);
    } else if (failure && rows) {
      candidate.dropped = `dropped: on a sample of ${counted(problem.rows, 'row')}, ${failure.flaw.reason}`;
    } else if (failure) {
      candidate.flaw = failure.flaw;
      candidate.dropped = undefined;
    }
  }
}

/**
 * The criterion that a fit to a sample promises on `size` rows. A fit with k parameters gains about
 * k/2 on its own rows by chance, and only the rest of its log-likelihood grows with the rows.
 */
function projectedScore(standings: Standings, { spec, best, parameters }: Fitted, size: number): number {
  const ratio = size / standings.sample.problem.size;
  const logLik = ratio * (best.logLik - parameters / 2) + parameters / 2;
  return criteriaOf(spec, { ...best, logLik, entropy: ratio * best.entropy }, size)[
    standings.search.criterion
  ];
}

/** The leader, and the other models of its sizes that could pass it on more rows. Other sizes are reached by steps. */
function carriedBy(previous: Standings, climb: Climb): Fitted[][] {
  const { size } = climb.standings.sample.problem;
  const ranked = previous.ranked().filter(({ spec }) => isWithin(climb.fixed, spec));
  const leader = ranked.at(0);
  if (!leader) return [];
  const projected = (fit: Fitted): number => projectedScore(previous, fit, size);
  const doubt = (CLEAR_LEAD * size) / previous.sample.problem.size;
  const rivals = ranked
    .filter(
      (fit) =>
        fit !== leader && isWithin(leader.spec, fit.spec) && projected(fit) < projected(leader) + doubt,
    )
    .sort((a, b) => projected(a) - projected(b));
  const first = [leader, ...rivals.slice(0, CARRIED - 1)];
  return [first, ...ranked.filter((fit) => !first.includes(fit)).map((fit) => [fit])];
}

/** Gives a climb without a leader the contenders of an earlier sample. If all prove degenerate, the next best follow. */
async function carry(from: Standings, climb: Climb): Promise<void> {
  const { standings } = climb;
  const offerFor = ({
    candidate,
    spec,
    best,
    failure,
  }: Pick<Standing, 'candidate' | 'spec' | 'best' | 'failure'>): Offer[] => {
    const fit = best ?? failure;
    if (!fit || standings.find(candidate)?.failure) return [];
    const standing = standings.of(candidate);
    const { values } = convert(modelOf(spec, fit), standing.spec, standings.sample.problem.geometry);
    return [{ standing, starts: [{ kind: 'values', values }], cutoff: climb.cutoff, precise: !climb.leader }];
  };
  const failures = from.all.filter(({ spec, best }) => !best && isWithin(climb.fixed, spec));
  for (const contenders of [...carriedBy(from, climb), ...failures.map((one) => [one])]) {
    if (climb.leader) break;
    await standings.run(offerFor(contenders[0]));
    // A stand-in is also a start for the twin, whose slopes are on the factors.
    const [{ candidate, spec, best, failure }] = contenders;
    const twin = !standings.sample.rows && spec !== candidate.spec && candidate.twin;
    const others = [...contenders.slice(1), ...(twin ? [{ candidate: twin, spec, best, failure }] : [])];
    await standings.run(others.flatMap(offerFor));
  }
}

/** Gives each climb a leader from the fits to the `earlier` samples, of which the latest comes first. */
export async function carryContenders(earlier: Standings[], climbs: Climb[]): Promise<void> {
  const [previous] = earlier;
  drop(previous, previous.all, Math.min(...previous.all.map((standing) => previous.score(standing))));
  for (const climb of climbs) {
    const { standings } = climb;
    for (const from of earlier) await carry(from, climb);
    // A stand-in says little about whether the residual variances of full slopes differ.
    const { leader } = climb;
    if (!leader || previous.find(leader.candidate)?.spec === leader.candidate.spec) continue;
    const ending = leader.candidate.codes[0].slice(1);
    for (const other of standings.search.candidates.at(leader.spec, leader.candidate))
      if (other.codes.some((code) => code.endsWith(ending))) other.dropped = undefined;
  }
}

/**
 * Gives final runs to each climb's leader, and, as far as the budget goes, to those that could
 * still pass it, to the next best, and to the best of each number of groups.
 */
export async function finishContenders(climbs: Climb[]): Promise<void> {
  const [{ standings }] = climbs;
  const { search } = standings;
  const finished = new Set<Standing>();
  const bestOf = (fits: Standing[]): number =>
    Math.min(
      ...fits.map(({ candidate }) => finalScore(candidate, search.criterion, search.whole.problem.size)),
    );
  for (;;) {
    const chosen: Fitted[] = [];
    let allowance = search.budget.left;
    const choose = (fit: Fitted): void => {
      chosen.push(fit);
      finished.add(fit);
      allowance -= finalRunWork(search, fit.candidate);
    };
    const optional = climbs.flatMap((climb) => {
      const ranked = climb.ranked();
      const waiting = ranked.filter((fit) => !finished.has(fit));
      const next = waiting.at(0);
      const reached = bestOf(ranked);
      if (!next) return [];
      // The leader may have degenerated, or never been surpassed by its own final run.
      if (standings.score(next) < reached && (reached === Infinity || allowance > 0)) choose(next);
      const cutoff = Math.min(reached, standings.score(next)) + CLEAR_LEAD + standings.resolution(next);
      const shown = climb.isCheap ? [...ranked.slice(0, LISTED), ...bestOfEachSize(ranked)] : [];
      return waiting.filter((fit) => standings.score(fit) < cutoff || shown.includes(fit));
    });
    for (const fit of optional)
      if (!finished.has(fit) && finalRunWork(search, fit.candidate) < allowance) choose(fit);
    if (chosen.length === 0) break;
    await runFinal(search, finalRuns(standings, chosen));
    // What degenerates in its final run was no maximum, and must not keep the lead.
    for (const fit of chosen) if (!fit.candidate.solution) fit.reject(fit.candidate.flaw);
  }
  if (!search.init && search.budget.left > 0)
    await respectNesting(
      search,
      search.candidates.all.filter(({ solution }) => solution),
    );
  const unfinished = standings.all.filter((standing) => !finished.has(standing));
  drop(standings, unfinished, bestOf(standings.all));
}

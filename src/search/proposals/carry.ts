/** Carries the best fit from one sample to a larger one, or to all rows. */
import type { Ledger } from '../ledger.js';
import { Region } from '../region.js';
import { converted } from '../round.js';
import type { Proposer } from '../round.js';
import { ON_ALL_ROWS } from './models.js';
import { startsOnComponents, wantsComponents } from './components.js';

/** A region without a leader takes the most promising fit to an earlier sample. If that degenerates here, the next follows. */
export const carrying =
  (ledger: Ledger): Proposer =>
  async (region) => {
    const { fits } = region;
    if (region.leader) return [];
    const earlier = ledger
      .latest()
      .filter(({ spec, on, candidate }) => on !== fits && region.has(spec) && !ledger.hasFinalRun(candidate));
    const from = earlier.at(0);
    if (!from || !fits.claim(from.candidate, 'carried')) return [];
    const { candidate, on } = from;
    const before = new Region(on, region.fixed);
    const others =
      !fits.sample.rows && wantsComponents(before) ? await startsOnComponents(fits.search, candidate) : [];
    if (region.isGrid && others.length === 0) {
      // A grid searches on all rows only for a small group that the sample may have missed. That is needless if two
      // starts agreed on the sample, or if every group gains twice its price.
      const isSure = on.historyOf(candidate).timesReached > 1 || before.needsEveryGroup(from);
      if (isSure || from.spec.groups === 1) return [];
    }
    // The stand-in's fit is also a start for the same model with its slopes on the factors.
    const sparing =
      !region.isGrid &&
      fits.specOf(candidate) === candidate.spec &&
      from.spec !== candidate.spec &&
      fits.search.candidates.withOtherSlopes(candidate);
    const { starts } = converted(fits, from, candidate);
    return [
      { candidate, starts: [...starts, ...others], precise: true },
      ...(sparing && fits.claim(sparing, ON_ALL_ROWS) ? [converted(fits, from, sparing)] : []),
    ];
  };

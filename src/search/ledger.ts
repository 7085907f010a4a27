/** What became of each candidate: its fits to each sample, and its final run. The verdicts follow from those. */
import { criteriaOf } from '../estimate/criteria.js';
import type { Flaw } from '../estimate/degeneracy.js';
import type { Outcome } from '../estimate/outcome.js';
import type { JobResult } from '../estimate/jobs/job.js';
import { countParameters } from '../model/count.js';
import type { Candidate, Obstacle } from './candidates.js';
import type { Search } from './context.js';
import type { Fit, SampleFits } from './sample-fits.js';

/** `sampleRows` is set if the verdict was reached on a sample. Criteria refer to all rows, and are in working units. */
export type Verdict =
  | { readonly fate: 'fitted'; readonly solution: Outcome; readonly criterionValue: number }
  | { readonly fate: 'degenerate'; readonly flaw: Flaw; readonly sampleRows?: number | undefined }
  | {
      readonly fate: 'dropped';
      readonly approximateCriterion: number;
      readonly behind: number;
      readonly iterations: number;
      readonly sampleRows: number | undefined;
    }
  | { readonly fate: 'infeasible'; readonly obstacle: Obstacle }
  | { readonly fate: 'untried' };

/** A candidate's fit to the latest sample on which it has one. */
export interface LatestFit extends Fit {
  readonly on: SampleFits;
}

/**
 * The criterion that a fit to a sample promises on `size` rows. A fit with k parameters gains about
 * k/2 on its own rows by chance, and only the rest of its log-likelihood grows with the rows.
 */
export function projectedCriterion(
  { search, sample }: SampleFits,
  { spec, solution }: Fit,
  size: number,
): number {
  const [ratio, chance] = [size / sample.problem.size, countParameters(spec) / 2];
  const logLik = ratio * (solution.logLik - chance) + chance;
  return criteriaOf(spec, { ...solution, logLik, entropy: ratio * solution.entropy }, size)[
    search.settings.criterion
  ];
}

export class Ledger {
  /** The latest first. */
  readonly samples: SampleFits[] = [];
  private readonly finals = new Map<Candidate, { solution?: Outcome | undefined; flaw?: Flaw | undefined }>();

  constructor(private readonly search: Pick<Search, 'prepared' | 'settings'>) {}

  begin(fits: SampleFits): void {
    this.samples.unshift(fits);
  }

  recordFinal(candidate: Candidate, { best, failure }: Pick<JobResult, 'best' | 'failure'>): void {
    const { solution, flaw } = this.finals.get(candidate) ?? {};
    const isBetter = best && best.logLik > (solution?.logLik ?? -Infinity);
    this.finals.set(candidate, { solution: isBetter ? best : solution, flaw: flaw ?? failure?.flaw });
  }

  /** Marks a candidate as degenerate, for a flaw that shows only in the clusters of its finished fit. */
  reject(candidate: Candidate, flaw: Flaw): void {
    this.finals.set(candidate, { flaw });
  }

  hasFinalRun(candidate: Candidate): boolean {
    return this.finals.has(candidate);
  }

  solutionOf(candidate: Candidate): Outcome | undefined {
    return this.finals.get(candidate)?.solution;
  }

  /** Why runs were given up, with those of candidates that have a sound fit from another start. */
  flaws(): Flaw[] {
    const ofSamples = this.latest().flatMap(
      ({ on, candidate }) => on.historyOf(candidate).failure?.solution ?? [],
    );
    return [...this.finals.values(), ...ofSamples].flatMap(({ flaw }) => flaw ?? []);
  }

  /** The sound final fits, best first. */
  finished(): Fit[] {
    const { prepared, settings } = this.search;
    const fits = [...this.finals].flatMap(([candidate, { solution }]) => {
      const { spec } = candidate;
      return solution
        ? {
            candidate,
            spec,
            solution,
            criterionValue: criteriaOf(spec, solution, prepared.size)[settings.criterion],
          }
        : [];
    });
    return fits.sort((a, b) => a.criterionValue - b.criterionValue);
  }

  /**
   * Each candidate's latest fit, the most promising first: the sound ones from the latest sample back, and then the
   * degenerate ones.
   */
  latest(): LatestFit[] {
    const fits = new Map<Candidate, LatestFit>();
    for (const on of this.samples)
      for (const fit of on.latest()) if (!fits.has(fit.candidate)) fits.set(fit.candidate, { ...fit, on });
    const flawed = ({ solution }: Fit): number => Number(solution.flaw !== undefined);
    return [...fits.values()].sort((a, b) => flawed(a) - flawed(b));
  }

  /** The verdict on any candidate, as things stand. */
  verdicts(): (candidate: Candidate) => Verdict {
    const verdicts = new Map<Candidate, Verdict>();
    const finished = this.finished();
    /** Criteria of all rows: exact ones first, and then estimates from each sample in turn. */
    const criterionValues = new Map(
      finished.map(({ candidate, criterionValue }) => [candidate, criterionValue]),
    );
    // A dropped candidate's estimated criterion is not reported as better than that of the winner for which it was
    // dropped. A fit from the neighbour graph was never compared with them, and sets no such limit.
    const winner = finished.at(0);
    const least = this.latest().some(({ candidate }) => candidate === winner?.candidate)
      ? winner?.criterionValue
      : undefined;
    for (const [candidate, { flaw }] of this.finals)
      if (flaw) verdicts.set(candidate, { fate: 'degenerate', flaw });
    for (const { candidate, solution, criterionValue } of finished)
      verdicts.set(candidate, { fate: 'fitted', solution, criterionValue });
    for (const on of this.samples) {
      const sampleRows = on.sample.rows?.length;
      const ranked = on.ranked();
      const projected = (fit: Fit): number => projectedCriterion(on, fit, this.search.prepared.size);
      // A sample estimates the differences between criteria far better than their level. So the level is taken from a
      // candidate that was also fitted to more rows.
      const anchor =
        sampleRows === undefined ? undefined : ranked.find(({ candidate }) => criterionValues.has(candidate));
      const shift = anchor ? (criterionValues.get(anchor.candidate) ?? NaN) - projected(anchor) : 0;
      for (const fit of on.latest().filter(({ candidate }) => !verdicts.has(candidate))) {
        const { flaw, trace } = fit.solution;
        if (flaw) {
          verdicts.set(fit.candidate, { fate: 'degenerate', flaw, sampleRows });
          continue;
        }
        const approximateCriterion = Math.max(least ?? -Infinity, projected(fit) + shift);
        const behind = Math.max(
          0,
          fit.criterionValue - ((sampleRows === undefined ? least : undefined) ?? ranked[0].criterionValue),
        );
        criterionValues.set(fit.candidate, approximateCriterion);
        verdicts.set(fit.candidate, {
          fate: 'dropped',
          approximateCriterion,
          behind,
          iterations: trace.length - 1,
          sampleRows,
        });
      }
    }
    return (candidate) => {
      const { obstacle } = candidate;
      return verdicts.get(candidate) ?? (obstacle ? { fate: 'infeasible', obstacle } : { fate: 'untried' });
    };
  }
}

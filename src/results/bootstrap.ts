/** Intervals and the groups' stability, from refits of the chosen model with random row weights. */
import type { Prepared } from '../data/prepare.js';
import { counted, listOf } from '../errors.js';
import { countParameters } from '../model/count.js';
import { ComponentSpread } from '../model/intervals.js';
import { toComponent } from '../model/saved/components.js';
import { toFullSlopes } from '../model/slopes.js';
import type { Chosen, Searched } from './present.js';
import { range } from '../model/numerics/dense.js';
import { sum } from '../model/numerics/matrix.js';
import type { Runner } from '../estimate/jobs/job.js';
import type { Job, JobResult } from '../estimate/jobs/job.js';
import { modelOf } from '../model/parameters.js';
import type { Model } from '../model/parameters.js';
import type { Monitor } from '../run/monitor.js';
import type { FitSettings } from '../options/settings.js';
import { runReplicates } from '../run/replicates.js';
import type { FitSummary } from './types.js';
import { ITERATIONS } from '../populations/thresholds.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

/** Hennig (2007) calls a cluster stable from this mean Jaccard index. */
const STABLE = 0.75;

/**
 * A refit gains about half a unit for each parameter, and what it leaves undone is spread over them too.
 * So a large model's refits stop sooner, but by no more than a fraction of one standard error.
 */
const PARAMETERS_PER_TOLERANCE = 200;
const LOOSEST = 5;

export type Uncertainty = Pick<FitSummary, 'intervals' | 'stability' | 'notes' | 'partial'>;

/** Replaces the slopes of a refit whose row weights came from this stream of random numbers. */
export type ShrinkRefit = (refit: Model, stream: string) => Promise<Model>;

/** For each group, the refit's that is most like it, and their Jaccard index. Known classes keep their numbers. */
export function matchGroups(overlaps: Float64Array[], classes: number): { group: number; jaccard: number }[] {
  const groups = range(overlaps.length);
  const before = overlaps.map(sum);
  const after = groups.map((h) => overlaps.reduce((size, row) => size + row[h], 0));
  const pairs = groups.flatMap((g) =>
    groups.map((h) => ({
      g,
      group: h,
      jaccard: overlaps[g][h] / (before[g] + after[h] - overlaps[g][h]) || 0,
    })),
  );
  const matched = new Map<number, { group: number; jaccard: number }>();
  const taken = new Set<number>();
  // Where nothing tells groups apart, they keep their numbers.
  pairs.sort((a, b) => b.jaccard - a.jaccard || Number(b.g === b.group) - Number(a.g === a.group));
  for (const { g, group, jaccard } of pairs) {
    if (matched.has(g) || taken.has(group) || (g !== group && Math.min(g, group) < classes)) continue;
    matched.set(g, { group, jaccard });
    taken.add(group);
  }
  return groups.flatMap((g) => matched.get(g) ?? []);
}

class Refits {
  sound = 0;
  unconverged = 0;
  readonly failures: string[] = [];
  readonly spreads: ComponentSpread[];
  readonly jaccards: number[];

  constructor(
    private readonly chosen: Chosen,
    private readonly prepared: Prepared,
    readonly isBrief: boolean,
  ) {
    this.spreads = chosen.components.map((component) => new ComponentSpread(component));
    this.jaccards = chosen.order.map(() => 0);
  }

  async add(
    { best, failure, overlaps }: JobResult,
    finish: (refit: Model) => Model | Promise<Model>,
  ): Promise<void> {
    if (!best || !overlaps) return void this.failures.push(failure?.flaw.reason ?? 'it broke down');
    const { chosen, prepared } = this;
    const model = await finish(modelOf(chosen.spec, best));
    const matches = matchGroups(overlaps, prepared.classes.length);
    chosen.order.forEach((g, rank) => {
      this.spreads[rank].add(toComponent(model, matches[g].group, prepared.frame));
      this.jaccards[rank] += matches[g].jaccard;
    });
    this.sound++;
    this.unconverged += Number(!best.converged && !this.isBrief);
  }
}

function notesOn(
  { sound, failures, unconverged, isBrief }: Refits,
  { bootstrap: asked = 0, maxIterations }: FitSettings,
  stability: number[],
): Note[] {
  const done = sound + failures.length;
  const unstable = range(stability.length).filter((g) => stability[g] < STABLE);
  // Reasons differ in their numbers from refit to refit, so one stands for all.
  return [
    done < asked &&
      note('partial', `The bootstrap was stopped after ${done} of its ${counted(asked, 'refit')}.`),
    isBrief &&
      note(
        'graph-route',
        'Each refit begins from these groups and is as brief as their fit, so the intervals and the stability take the partition as given. Fit with other seeds to see how much that varies.',
      ),
    failures.length > 0 &&
      note(
        'failed-replicates',
        `${failures.length} of ${counted(done, 'refit')} failed, and are left out, so the intervals may be too narrow. In the first, ${failures[0]}. Fewer groups or factors give steadier fits.`,
      ),
    sound < 2 && note('failed-replicates', 'Fewer than two refits are sound, so there are no intervals.'),
    unconverged > 0 &&
      note(
        'unconverged',
        `${counted(unconverged, 'refit')} did not converge, and count as far as they got. Allow more iterations.`,
        { maxIterations: 4 * maxIterations },
      ),
    unstable.length > 0 &&
      note(
        'unstable-groups',
        `${unstable.length > 1 ? 'Groups' : 'Group'} ${listOf(unstable.map((g) => String(g + 1)))} changed much between refits (stability below ${STABLE}). Fit fewer groups, or do not rely on ${unstable.length > 1 ? 'them' : 'it'}.`,
      ),
  ].filter((one) => one !== false);
}

export async function bootstrap(
  chosen: Chosen,
  { prepared, settings, ending }: Pick<Searched, 'prepared' | 'settings' | 'ending'>,
  run: Runner,
  monitor: Monitor,
  shrinkRefit?: ShrinkRefit,
): Promise<Uncertainty> {
  const { bootstrap: count = 0, level = 0.95 } = settings;
  // The graph's groups are fitted for so many iterations, and their refits must be too.
  const isBrief = ending === 'overruled';
  const maxIterations = Math.min(settings.maxIterations, isBrief ? ITERATIONS.onColumns : Infinity);
  const tolerance =
    settings.tolerance *
    Math.min(LOOSEST, Math.max(1, countParameters(chosen.spec) / PARAMETERS_PER_TOLERANCE));
  const { values } = chosen.solution;
  const refits = new Refits(chosen, prepared, isBrief);
  const jobOf = (index: number): Job => ({
    spec: chosen.spec,
    starts: [{ kind: 'values', values }],
    mode: 'finish',
    algorithm: settings.algorithm,
    limits: { tolerance, maxIterations },
    replicate: { kind: 'reweighted', counts: settings.weightKind !== 'sampling' },
    stream: `${settings.seed}/bootstrap/${index}`,
  });
  const finished = await runReplicates(run, {
    count,
    jobOf,
    // Shrinking takes as long as refitting, so those results are taken up in the smallest lots.
    resultSize: shrinkRefit ? Infinity : values.length,
    keep: (result, index) =>
      refits.add(result, (refit) => shrinkRefit?.(refit, jobOf(index).stream) ?? toFullSlopes(refit)),
    onFinished: monitor.counting('bootstrap', count),
    partial: settings.onAbort === 'partial',
  });
  const { sound, failures, spreads, jaccards } = refits;
  if (sound < 2) return { partial: !finished, notes: notesOn(refits, settings, []) };
  const stability = jaccards.map((total) => total / sound);
  const components = spreads.map((spread) => spread.intervals(level));
  return {
    intervals: { level, refits: sound, failed: failures.length, components },
    stability,
    partial: !finished,
    notes: [
      ...notesOn(refits, settings, stability),
      ...(shrinkRefit
        ? [
            note(
              'shrunk-slopes',
              'Each refit is shrunk too, so the intervals show how much the shrunk slopes vary, and not their bias. For intervals of the true slopes, set slopes to full.',
              { slopes: 'full' },
            ),
          ]
        : []),
    ],
  };
}

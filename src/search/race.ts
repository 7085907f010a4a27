/** One model from several starts: each runs briefly, and those still in contention finish. */
import type { Engine } from '../../kernels/engine.js';
import { runAecm } from '../estimate/aecm.js';
import type { Flaw } from '../estimate/degeneracy.js';
import { runFast } from '../estimate/fast.js';
import { continued } from '../estimate/outcome.js';
import type { Outcome, Past } from '../estimate/outcome.js';
import { StepsCache } from '../estimate/steps.js';
import type { Pause, Problem, Steps } from '../estimate/steps.js';
import { isHopeless } from '../estimate/stopping.js';
import type { Limits } from '../estimate/stopping.js';
import { createParameters } from '../model/parameters.js';
import type { Spec } from '../model/spec.js';
import type { Clustering } from './moves.js';
import type { Sample, Start } from './starts.js';
import { valuesOf } from './starts.js';

const BRIEF_ITERATIONS = 4;

/** Plain data, so that any thread can run it. */
export interface Race {
  readonly spec: Spec;
  readonly starts: Start[];
  /** `best` compares the starts; `first` takes the first that ends sound. */
  readonly mode: 'best' | 'first';
  readonly algorithm: 'fast' | 'aecm';
  readonly limits: Limits;
  /** Names the race's random streams. */
  readonly stream: string;
}

export interface Solution extends Outcome {
  readonly clustering?: Clustering;
}

export interface RaceResult {
  /** The best sound fit that beat the target. */
  readonly best: Solution | undefined;
  /** The degenerate fit that got furthest. */
  readonly failure: (Outcome & { flaw: Flaw }) | undefined;
}

/** Where a race runs. Starts from partitions need the sample. */
export interface Track {
  readonly engine: Engine;
  readonly problem: Problem;
  readonly pause: Pause;
  readonly sample?: Sample;
}

async function clusteringOf(steps: Steps, values: Float64Array): Promise<Clustering> {
  const { groups } = steps.spec;
  const [clusters, logDensity] = [new Uint8Array(steps.problem.rows), new Float32Array(steps.problem.rows)];
  const doubt = new Float64Array(groups);
  const mixture = steps.expectation.density.load(createParameters(steps.spec, values));
  await steps.engine.rows(mixture, ({ start, count, stride, responsibilities: z, logDensity: densities }) => {
    for (let i = 0; i < count; i++) {
      let best = 0;
      for (let g = 1; g < groups; g++) if (z[g * stride + i] > z[best * stride + i]) best = g;
      clusters[start + i] = best;
      doubt[best] += 1 - z[best * stride + i];
      logDensity[start + i] = densities[i];
    }
  });
  return { groups, clusters, logDensity, doubt };
}

class Referee {
  best: Outcome | undefined;
  failure: RaceResult['failure'];

  constructor(public target: number) {}

  judge(outcome: Outcome): void {
    const { flaw } = outcome;
    if (!flaw && outcome.logLik > this.target) [this.best, this.target] = [outcome, outcome.logLik];
    if (flaw && outcome.trace.length > (this.failure?.trace.length ?? 0)) this.failure = { ...outcome, flaw };
  }
}

export async function runRace(race: Race, track: Track): Promise<RaceResult> {
  const { tolerance, maxIterations, target = -Infinity } = race.limits;
  const cache = track.sample?.cache ?? new StepsCache();
  const steps = (): Steps => cache.get(race.spec, track);
  const algorithm = race.algorithm === 'fast' ? runFast : runAecm;
  const referee = new Referee(target);

  async function run(
    values: Float64Array,
    iterations: number,
    past?: Past,
    goal = -Infinity,
  ): Promise<Outcome> {
    const left = Math.min(iterations, maxIterations - (past ? past.trace.length - 1 : 0));
    const outcome = await algorithm(steps(), values, {
      tolerance,
      maxIterations: left,
      target: goal,
      rough: race.mode === 'best',
    });
    return past ? continued(past, outcome) : outcome;
  }

  const heats: Outcome[] = [];
  for (const [index, start] of race.starts.entries()) {
    const values = await valuesOf(start, race.spec, track, `${race.stream}/${index}`);
    if (race.mode === 'best') heats.push(await run(values, BRIEF_ITERATIONS));
    else
      referee.judge(
        await run(values, start.kind === 'held' ? 0 : Infinity, 'past' in start ? start.past : undefined),
      );
    if (referee.best) return { best: referee.best, failure: referee.failure };
  }
  heats.sort((a, b) => Number(!!a.flaw) - Number(!!b.flaw) || b.logLik - a.logLik);
  for (const heat of heats) {
    const goal = referee.target + tolerance;
    if (isHopeless(heat.trace, goal) || (heat.flaw && referee.best)) continue;
    const outcome = heat.converged ? heat : await run(heat.values, Infinity, heat, goal);
    if (outcome.converged || !isHopeless(outcome.trace, goal)) referee.judge(outcome);
  }
  const { best, failure } = referee;
  return { best: best && { ...best, clustering: await clusteringOf(steps(), best.values) }, failure };
}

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
import type { CpuRows, Start } from './starts.js';
import { valuesOf } from './starts.js';

const BRIEF_ITERATIONS = 4;

/** Plain data, so that any thread can run it. */
export interface Job {
  readonly spec: Spec;
  readonly starts: Start[];
  /** `best` compares the starts; `first` takes the first that ends sound. */
  readonly mode: 'best' | 'first';
  readonly algorithm: 'fast' | 'aecm';
  readonly limits: Limits;
  /** Names the job's random streams. */
  readonly stream: string;
}

export interface Solution extends Outcome {
  readonly clustering?: Clustering;
}

export interface JobResult {
  /** The best sound fit that beat the target. */
  readonly best: Solution | undefined;
  /** The degenerate fit that got furthest. */
  readonly failure: (Outcome & { flaw: Flaw }) | undefined;
}

/** Where a job runs. Starts from partitions need the sample. */
export interface Host {
  readonly engine: Engine;
  readonly problem: Problem;
  readonly pause: Pause;
  readonly sample?: CpuRows;
}

async function clusteringOf(steps: Steps, values: Float64Array): Promise<Clustering> {
  const { groups } = steps.spec;
  const [clusters, logDensity] = [new Uint8Array(steps.problem.rows), new Float32Array(steps.problem.rows)];
  const uncertainty = new Float64Array(groups);
  const mixture = steps.expectation.density.load(createParameters(steps.spec, values));
  await steps.engine.rows(mixture, ({ start, count, stride, responsibilities: z, logDensity: densities }) => {
    for (let i = 0; i < count; i++) {
      let best = 0;
      for (let g = 1; g < groups; g++) if (z[g * stride + i] > z[best * stride + i]) best = g;
      clusters[start + i] = best;
      uncertainty[best] += 1 - z[best * stride + i];
      logDensity[start + i] = densities[i];
    }
  });
  return { groups, clusters, logDensity, uncertainty };
}

class BestRun {
  best: Outcome | undefined;
  failure: JobResult['failure'];

  constructor(public target: number) {}

  consider(outcome: Outcome): void {
    const { flaw } = outcome;
    if (!flaw && outcome.logLik > this.target) [this.best, this.target] = [outcome, outcome.logLik];
    if (flaw && outcome.trace.length > (this.failure?.trace.length ?? 0)) this.failure = { ...outcome, flaw };
  }
}

export async function runJob(job: Job, host: Host): Promise<JobResult> {
  const { tolerance, maxIterations, target = -Infinity } = job.limits;
  const cache = host.sample?.cache ?? new StepsCache();
  const steps = (): Steps => cache.get(job.spec, host);
  const algorithm = job.algorithm === 'fast' ? runFast : runAecm;
  const bestRun = new BestRun(target);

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
      rough: job.mode === 'best',
    });
    return past ? continued(past, outcome) : outcome;
  }

  const briefRuns: Outcome[] = [];
  for (const [index, start] of job.starts.entries()) {
    const values = await valuesOf(start, job.spec, host, `${job.stream}/${index}`);
    if (job.mode === 'best') briefRuns.push(await run(values, BRIEF_ITERATIONS));
    else
      bestRun.consider(
        await run(values, start.kind === 'held' ? 0 : Infinity, 'past' in start ? start.past : undefined),
      );
    if (bestRun.best) return { best: bestRun.best, failure: bestRun.failure };
  }
  briefRuns.sort((a, b) => Number(!!a.flaw) - Number(!!b.flaw) || b.logLik - a.logLik);
  for (const brief of briefRuns) {
    const goal = bestRun.target + tolerance;
    if (isHopeless(brief.trace, goal) || (brief.flaw && bestRun.best)) continue;
    const outcome = brief.converged ? brief : await run(brief.values, Infinity, brief, goal);
    if (outcome.converged || !isHopeless(outcome.trace, goal)) bestRun.consider(outcome);
  }
  const { best, failure } = bestRun;
  return { best: best && { ...best, clustering: await clusteringOf(steps(), best.values) }, failure };
}

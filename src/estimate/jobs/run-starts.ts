/** Runs a job's starts, and keeps the best sound fit and the most advanced degenerate one. */
import { runAecm } from '../aecm.js';
import { runAecmOnDevice, runFastOnDevice } from '../device/algorithms.js';
import { staysOnDevice } from '../device/run.js';
import { raiseDfToBound } from '../df-bound.js';
import { runFast } from '../fast.js';
import { continued } from '../outcome.js';
import type { Outcome, Past } from '../outcome.js';
import { StepsCache } from '../steps.js';
import type { Steps } from '../steps.js';
import { isHopeless } from '../stopping.js';
import { countingWork } from '../../model/work.js';
import { clusteringOf } from '../starts/clustering.js';
import { hosting, rowsOf } from '../starts/host.js';
import type { Host, SampleRows } from '../starts/host.js';
import { valuesOf } from '../starts/starts.js';
import { BRIEF_ITERATIONS, RESTARTS } from '../../tuning.js';
import type { Job, JobResult, Solution } from './job.js';

const ON_HOST = { fast: runFast, aecm: runAecm };
const ON_DEVICE = { fast: runFastOnDevice, aecm: runAecmOnDevice };

class JobRun {
  private best: Solution | undefined;
  private failure: JobResult['failure'];
  private work = 0;
  private readonly host: Host;
  private readonly cache: StepsCache;
  private readonly target: number;

  constructor(
    private readonly job: Job,
    host: Host,
  ) {
    const onWork = (work: number): void => {
      this.work += work;
      host.onWork?.(work);
    };
    this.host = { ...host, onWork, engine: countingWork(host.engine, host.problem.rows, onWork) };
    this.cache = host.sample?.cache ?? new StepsCache();
    this.target = job.limits.target ?? -Infinity;
  }

  async result(): Promise<JobResult> {
    await (this.job.mode === 'compare' ? this.compare() : this.finish());
    return { best: this.best, failure: this.failure, work: this.work };
  }

  private get steps(): Steps {
    return this.cache.get(this.job.spec, this.host);
  }

  private async compare(): Promise<void> {
    const { starts, limits, allowance = Infinity, precise } = this.job;
    if (starts.length === 1) this.keep(await this.begin(0, BRIEF_ITERATIONS + allowance, this.target));
    else {
      // In a precise job the starts are finished fits to a sample, so one iteration on these rows is enough to rank
      // them.
      const briefRuns = await this.each([...starts.keys()], (run, index) =>
        run.begin(index, precise ? 1 : BRIEF_ITERATIONS),
      );
      briefRuns.sort((a, b) => Number(!!a.flaw) - Number(!!b.flaw) || b.logLik - a.logLik);
      // On a device all runs continue at once, so their goal is the best log-likelihood after the brief runs. On the
      // host they continue in turn, and each must beat the best so far.
      for (const wave of this.host.sample?.together && !precise
        ? [briefRuns]
        : briefRuns.map((brief) => [brief])) {
        const [leader] = wave;
        const reached = Math.max(this.target, this.best?.logLik ?? -Infinity);
        const outcomes = await this.each(wave, async (run, brief) => {
          const isBehind = brief !== leader && !leader.flaw;
          const goal = Math.max(reached, isBehind ? leader.logLik : -Infinity) + limits.tolerance;
          const over =
            brief.converged ||
            isHopeless(brief.trace, goal) ||
            ((precise || brief.flaw) && (isBehind || this.best));
          return over
            ? brief
            : run.iterate(brief.values, allowance + (precise ? BRIEF_ITERATIONS : 0), brief, goal);
        });
        for (const outcome of outcomes) this.keep(outcome);
      }
    }
    const { best } = this;
    if (best) this.best = { ...(await this.withClustering(best)), final: precise === true && best.converged };
  }

  /** Runs that need nothing of each other: at once where they can share their passes, and otherwise in turn. */
  private async each<Item>(
    items: Item[],
    work: (run: JobRun, item: Item) => Promise<Outcome>,
  ): Promise<Outcome[]> {
    const { job, host } = this;
    const apart = (rows: SampleRows): JobRun => new JobRun(job, { ...host, ...hosting(rows, host.problem) });
    if (host.sample?.together && items.length > 1)
      return host.sample.together(items.map((item) => (rows) => work(apart(rows), item)));
    const outcomes: Outcome[] = [];
    for (const item of items) outcomes.push(await work(this, item));
    return outcomes;
  }

  private async withClustering<Fit extends Solution>(fit: Fit): Promise<Fit> {
    if (!(fit.logLik > this.target)) return fit;
    return { ...fit, clustering: await clusteringOf(this.steps, fit.values, this.host.weights) };
  }

  private async finish(): Promise<void> {
    for (const [index, { kind }] of this.job.starts.entries()) {
      const outcome = await this.begin(index, kind === 'held' || this.job.mode === 'seed' ? 0 : Infinity);
      if (outcome.flaw || outcome.logLik > this.target) this.keep(outcome);
      if (this.best) return;
    }
  }

  private async begin(index: number, iterations: number, target?: number): Promise<Outcome> {
    const { spec, starts, stream } = this.job;
    const start = starts[index];
    const values = await valuesOf(start, spec, this.host, `${stream}/${index}`);
    return this.iterate(values, iterations, 'past' in start ? start.past : undefined, target);
  }

  /** These values with ν at its bound, if they fall short of it. */
  private bounded(values: Float64Array): Float64Array | undefined {
    const { spec } = this.job;
    const [parameters] = this.steps.spare;
    parameters.values.set(values);
    return raiseDfToBound(spec, parameters, this.host.problem.size) ? parameters.values.slice() : undefined;
  }

  /** Raising ν may lower the likelihood, so a run that needs it begins a new trace. */
  private async iterate(
    values: Float64Array,
    iterations: number,
    past: Past | undefined,
    target = -Infinity,
  ): Promise<Outcome> {
    if (Math.min(iterations, this.job.limits.maxIterations) === 0) return this.run(values, 0, past, target);
    let start = this.bounded(values);
    let outcome = await this.run(start ?? values, iterations, start ? undefined : past, target);
    for (let restart = 0; restart < RESTARTS && outcome.flaw?.kind !== 'rows'; restart++) {
      start = this.bounded(outcome.values);
      if (!start) break;
      outcome = await this.run(start, iterations, undefined, target);
    }
    return outcome;
  }

  private async run(
    values: Float64Array,
    iterations: number,
    past: Past | undefined,
    target: number,
  ): Promise<Outcome> {
    const { algorithm, limits, mode, precise } = this.job;
    const done = past ? past.trace.length - 1 : 0;
    const { steps } = this;
    const maxIterations = Math.min(iterations, limits.maxIterations - done);
    const algorithms = maxIterations > 0 && staysOnDevice(steps) ? ON_DEVICE : ON_HOST;
    const outcome = await algorithms[algorithm](steps, values, {
      tolerance: limits.tolerance,
      maxIterations,
      target,
      rough: mode === 'compare' && !precise,
    });
    return past ? continued(past, outcome) : outcome;
  }

  private keep(outcome: Outcome): void {
    const { flaw, logLik, trace } = outcome;
    if (!flaw && logLik > (this.best?.logLik ?? -Infinity)) this.best = outcome;
    if (flaw && trace.length > (this.failure?.trace.length ?? 0)) this.failure = { ...outcome, flaw };
  }
}

export async function runStarts(job: Job, host: Host): Promise<JobResult> {
  if (!job.subset) return new JobRun(job, host).result();
  const subset = rowsOf(host).subset(job.subset, job.spec);
  try {
    return await new JobRun(job, { ...host, ...hosting(subset, host.problem) }).result();
  } finally {
    subset.release();
  }
}

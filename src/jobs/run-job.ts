/** Runs a job of any kind. */
import { runStarts } from './job.js';
import type { Host, Job, JobResult } from './job.js';
import { likelihoodRatio } from './ratio.js';
import { refit } from './reweighting.js';
import { hosting } from '../starts/sample-rows.js';

/** Whether it needs the rows themselves, and not just an engine that holds them. */
export const needsRows = ({ subset, replicate, starts }: Job): boolean =>
  subset !== undefined || replicate !== undefined || starts.some((start) => !('values' in start));

export async function runJob(job: Job, host: Host): Promise<JobResult> {
  const { replicate } = job;
  if (!job.subset && !replicate) return runStarts(job, host);
  const { sample } = host;
  if (!sample) throw new Error('This job needs the rows themselves.');
  if (replicate?.kind === 'reweighted') return refit(job, replicate, { ...host, sample });
  if (replicate) return likelihoodRatio(job, replicate, { ...host, sample });
  const subset = sample.subset(job.subset ?? new Int32Array(), job.spec);
  try {
    return await runStarts(job, { ...host, ...hosting(subset, host.problem) });
  } finally {
    subset.release();
  }
}

/** Runs a job of any kind. */
import type { Host } from '../starts/host.js';
import type { Job, JobResult } from './job.js';
import { likelihoodRatio } from './ratio.js';
import { refit } from './reweighting.js';
import { runStarts } from './run-starts.js';

/** Whether it needs the rows themselves, and not just an engine that holds them. */
export const needsRows = ({ subset, replicate, starts }: Job): boolean =>
  subset !== undefined || replicate !== undefined || starts.some((start) => !('values' in start));

/** How many of the job's runs a device could evaluate in one pass. */
export const runsIn = ({ mode, starts }: Job): number => (mode === 'compare' ? starts.length : 1);

export function runJob(job: Job, host: Host): Promise<JobResult> {
  const { replicate } = job;
  if (!replicate) return runStarts(job, host);
  return replicate.kind === 'ratio' ? likelihoodRatio(job, replicate, host) : refit(job, replicate, host);
}

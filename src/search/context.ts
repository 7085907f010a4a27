/** What the parts of a search share. */
import type { Prepared } from '../data/prepare.js';
import type { Monitor } from '../run/monitor.js';
import type { PlacedData, Sample } from '../run/placed-data.js';
import type { Job, JobResult } from '../estimate/jobs/job.js';
import type { Spec } from '../model/spec.js';
import type { FitSettings } from '../options/settings.js';
import { Budget } from './budget.js';
import type { Plan, Task } from './plan.js';
import type { Partition } from '../estimate/starts/clustering.js';

export interface Search extends Plan {
  readonly prepared: Prepared;
  readonly settings: FitSettings;
  readonly placed: PlacedData;
  readonly monitor: Monitor;
  readonly budget: Budget;
  /** Where the table suits that: the clusters of a fit of these sizes to its principal components, if there is a sound one. */
  readonly partitionOnComponents?: ((sizes: Spec) => Promise<Partition | undefined>) | undefined;
}

export const searchOf = ({ prepared, settings, plan }: Task, placed: PlacedData): Search => ({
  ...plan,
  prepared,
  settings,
  placed,
  monitor: placed.monitor,
  budget: new Budget(prepared.data.rows, prepared.columns.length, settings.budget),
});

/** Runs jobs, and takes their work from the budget. `keep` is given the finished ones in order, also if the search is stopped. */
export async function runJobs(
  { budget }: Search,
  sample: Sample,
  jobs: Job[],
  keep: (result: JobResult, index: number) => void,
): Promise<void> {
  const results: JobResult[] = [];
  try {
    if (jobs.length > 0) await sample.run(jobs, (index, result) => (results[index] = result));
  } finally {
    results.forEach((result, index) => {
      budget.spend(result.work);
      keep(result, index);
    });
  }
}

/**
 * A start from the principal components, for named groups. Among hundreds of columns each row pulls its own group's
 * parameters towards itself. So on a sample the rows never change groups, and on all rows they change slowly, for a
 * hundred iterations. A fit to the components has neither fault.
 */
import type { Job } from '../../estimate/jobs/job.js';
import type { Start } from '../../estimate/starts/starts.js';
import { runJobs } from '../context.js';
import type { Search } from '../context.js';
import type { Candidate } from '../candidates.js';
import type { Region } from '../region.js';
import type { Proposal } from '../round.js';

function isOpen({ fits, fixed }: Region): boolean {
  const { partitionOnComponents, init, settings } = fits.search;
  return !!partitionOnComponents && !init && settings.starts === undefined && (fixed.groups ?? 1) > 1;
}

/** Where the search has all rows and no sample, proposes the components' partition as one more start for the leader. */
export async function onComponents(region: Region): Promise<Proposal[]> {
  const { fits, leader } = region;
  if (
    !isOpen(region) ||
    !leader ||
    fits.sample.rows ||
    !fits.sample.takesPartitions ||
    !fits.claim(leader.candidate, 'components')
  )
    return [];
  const found = await fits.search.partitionOnComponents?.(leader.spec);
  if (!found) return [];
  const partition = new Int32Array(fits.sample.problem.rows).fill(-1);
  found.rows.forEach((row, at) => (partition[row] = found.clusters[at]));
  return [{ candidate: leader.candidate, starts: [{ kind: 'partition', partition }] }];
}

/** Whether a sample's leader is compared with such a start on all rows. It is not if each of its groups gains twice its price. */
export function wantsComponents(region: Region): boolean {
  const { fits, leader, isGrid, isSparing } = region;
  const { names, columns } = fits.search.prepared;
  // This start replaces the splits and merges, and it sees only the covariates. So it is not used with a response or
  // categories.
  if (!isOpen(region) || !leader || !fits.sample.rows || columns.length > names.length) return false;
  return (isSparing || !isGrid) && !region.needsEveryGroup(leader);
}

export async function startsOnComponents(search: Search, { spec }: Candidate): Promise<Start[]> {
  const partition = await search.partitionOnComponents?.(spec);
  if (!partition) return [];
  const sample = search.placed.of(partition.rows);
  const job: Job = {
    spec,
    starts: [{ kind: 'partition', partition: partition.clusters }],
    mode: 'seed',
    algorithm: 'fast',
    limits: { tolerance: 0, maxIterations: 0 },
    stream: `${search.settings.seed}/scores`,
  };
  const starts: Start[] = [];
  await runJobs(
    search,
    sample,
    [job],
    ({ best }) => best && starts.push({ kind: 'values', values: best.values }),
  ).finally(() => sample.close());
  return starts;
}

/**
 * A start from the principal components, for named groups. Among hundreds of columns a row draws its own group's
 * parameters towards it, so on a sample the groups stick, and on all rows they drift for a hundred iterations. On the components they do neither.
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

/** Where the rows are too few for a sample, it is one more start for the leader. */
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

/** Whether a sample's leader is to meet such a start on all rows. One whose groups each earn their price well does not need it. */
export function wantsComponents(region: Region): boolean {
  const { fits, leader, isGrid, isSparing } = region;
  const { names, columns } = fits.search.prepared;
  // This start takes the place of steps, so the groups must rest on the covariates alone.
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

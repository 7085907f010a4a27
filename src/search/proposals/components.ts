/**
 * A start from the principal components, for named groups. Among hundreds of columns a row draws its own group's
 * parameters towards it, so on a sample the groups stick, and on all rows they drift for a hundred iterations. On the scores they do neither.
 */
import type { Job } from '../../estimate/jobs/job.js';
import type { Start } from '../../estimate/starts/starts.js';
import { runJobs } from '../context.js';
import type { Search } from '../context.js';
import type { Candidate } from '../candidates.js';
import type { Region } from '../region.js';

/** Whether a sample's leader is to meet such a start on all rows. One whose groups each earn their price well does not need it. */
export function wantsComponents(region: Region): boolean {
  const { fits, leader, fixed, isGrid, isSparing } = region;
  const { partitionOnComponents, init, settings } = fits.search;
  const isOpen = !!partitionOnComponents && !init && settings.starts === undefined;
  if (!isOpen || !leader || !fits.sample.rows || (fixed.groups ?? 1) === 1) return false;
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

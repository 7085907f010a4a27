/** The default's path from prepared rows to its final fits: graph, search, choose, finish. */
import { CwtfaError } from '../errors.js';
import type { Job, JobResult } from '../estimate/jobs/job.js';
import { mostFactors } from '../model/spec.js';
import { restrictTree } from '../model/tree.js';
import type { PlacedData } from '../run/placed-data.js';
import type { Candidate } from '../search/candidates.js';
import { runJobs, searchOf } from '../search/context.js';
import type { Search } from '../search/context.js';
import { salvage } from '../search/final-runs.js';
import { Ledger } from '../search/ledger.js';
import type { Task } from '../search/plan.js';
import { firstFits, searchInShares } from '../search/search.js';
import type { Ending, Interim } from '../search/search.js';
import { chooseAnswer, shareKeptTogether } from './choice.js';
import { partitionsOnComponents, walkOnComponents } from './component-search.js';
import { groupingOnGraph } from './consensus.js';
import { partitionOf } from './graph.js';
import type { Graph } from './graph.js';
import type { GraphContext } from './merging.js';
import { fitFromPartition } from './partition-fit.js';
import { COMPONENTS, FACTORS, FEW_ROWS, ITERATIONS, LEAST_ROWS } from './thresholds.js';
import { Trees, populationsOfNodes } from './trees.js';
import type { Grouping } from './trees.js';

/** Populations that were found without the search in all columns. */
interface Alternative extends Grouping {
  readonly route: 'graph' | 'scores';
  readonly graph: Graph;
}

export interface RouteOutcome extends Pick<Alternative, 'route'> {
  readonly count: number;
  /** Whether its groups have a sound fit in the data's own columns, and so are the answer. */
  readonly isFitted: boolean;
}

export interface Answer {
  /** It holds the final fits. */
  readonly ledger: Ledger;
  readonly ending: Ending | 'overruled' | 'stopped';
  readonly trees: Trees;
  /** Set if the choice went against the search. */
  readonly outcome: RouteOutcome | undefined;
}

/**
 * Whether the neighbour graph is tried. It is not if the caller fixes the groups or names a criterion, nor in a
 * small, narrow table, where the search can be thorough.
 */
function mayUseGraph({ prepared: { names, classes, size }, settings, plan }: Task): boolean {
  const hasRows = size >= FEW_ROWS || (size >= LEAST_ROWS && names.length > COMPONENTS.from);
  const isFree = !plan.named.groups && !plan.init && classes.length === 0;
  return (
    settings.populations !== 'none' && isFree && hasRows && names.length > 1 && !settings.isCriterionNamed
  );
}

/**
 * The graph's populations. Where a wide table's graph has few rows or one population, its principal components are
 * searched too: in all columns a group costs so many parameters that factors absorb the classes.
 */
async function findAlternative(context: GraphContext, search: Search): Promise<Alternative | undefined> {
  const { graph, prepared } = context;
  const onGraph = await groupingOnGraph(context, search.settings, search.monitor);
  const count = onGraph?.tree.count ?? 1;
  if (prepared.names.length > COMPONENTS.from && (count === 1 || graph.rows.length < FEW_ROWS)) {
    const onComponents = await walkOnComponents(graph.coordinates, search.settings, search.monitor);
    if (onComponents && onComponents.tree.count >= count) return { route: 'scores', graph, ...onComponents };
  }
  return onGraph && { route: 'graph', graph, ...onGraph };
}

/** Fits an alternative's groups in the data's own columns, as a final run. Returns whether that fit is sound. */
async function finish(
  { graph, clusters, tree }: Alternative,
  search: Search,
  ledger: Ledger,
  trees: Trees,
): Promise<boolean> {
  const { prepared, placed, candidates, named, settings } = search;
  const { standardized } = graph.coordinates;
  const wanted = Math.min(FACTORS, mostFactors(prepared.names.length, !standardized));
  const factors =
    named.factors?.reduce((a, b) => (Math.abs(b - wanted) < Math.abs(a - wanted) ? b : a)) ?? wanted;
  const like = { codes: [standardized ? 'CUCU' : 'CUCC'], choice: 'sparing' } as const;
  const partition = partitionOf(graph, clusters);
  const sample = placed.of(partition.rows);
  search.monitor.announce('finish', () => ({ likely: 0 }));
  const run = async (job: Job): Promise<JobResult> => {
    const results: JobResult[] = [];
    await runJobs(search, job.mode === 'seed' ? sample : placed.whole, [job], (result) =>
      results.push(result),
    );
    sample.close();
    return results[0];
  };
  const candidateFor = (groups: number): Candidate | undefined =>
    groups > 1 ? candidates.nearest(like, { groups, factors }) : undefined;
  const { geometry, size } = placed.whole.problem;
  const fit = await fitFromPartition(
    { specFor: (groups) => candidateFor(groups)?.spec, run, geometry, size, seed: settings.seed },
    partition.clusters,
    Math.min(ITERATIONS.onColumns, settings.maxIterations),
  );
  const candidate = fit && candidateFor(fit.spec.groups);
  if (!fit || !candidate) return false;
  ledger.recordFinal(candidate, { best: fit.solution, failure: undefined });
  trees.set(fit.solution, { clusters: [], tree: restrictTree(tree, tree.merges.length + 1, fit.kept) });
  return true;
}

async function searchAndChoose(
  task: Task,
  search: Search,
  ledger: Ledger,
  trees: Trees,
): Promise<Pick<Answer, 'ending' | 'outcome'>> {
  const { placed, prepared, settings } = search;
  const alternative = mayUseGraph(task)
    ? await findAlternative(await trees.contextOn(placed), search)
    : undefined;
  let outcome: RouteOutcome | undefined;
  let earlier: number | undefined;
  async function losesTo(other: Alternative, { leader, isSettled, isOnSample }: Interim): Promise<boolean> {
    const { groups } = leader.spec;
    // A number of populations that the caller names needs as many groups.
    if (isSettled && Number(settings.populations) > groups) return other.tree.merges.length >= groups;
    if (other.tree.count === 1) return false;
    const own = await trees.groupingOf(leader, placed);
    const [byGraph, bySearch] = [other, own].map(populationsOfNodes);
    const standing = {
      graph: other.tree.count,
      groups,
      populations: own.tree.count,
      earlier,
      isSettled,
      isOnSample,
      keptTogether: shareKeptTogether(byGraph, bySearch),
      keptApart: shareKeptTogether(bySearch, byGraph),
      hasResponse: prepared.variables.response !== null,
      isWide: prepared.names.length > COMPONENTS.from,
    };
    earlier = own.tree.count;
    return chooseAnswer(standing) === 'graph';
  }
  for (const shares = searchInShares(search, ledger); ;) {
    const pause = await shares.next();
    if (pause.done) return { ending: pause.value, outcome };
    if (!alternative || outcome || !(await losesTo(alternative, pause.value))) continue;
    const { route, tree } = alternative;
    outcome = { route, count: tree.count, isFitted: await finish(alternative, search, ledger, trees) };
    if (outcome.isFitted) return { ending: 'overruled', outcome };
  }
}

export async function findAnswer(task: Task, placed: PlacedData): Promise<Answer> {
  const { prepared, settings } = task;
  const search = {
    ...searchOf(task, placed),
    partitionOnComponents: partitionsOnComponents(placed, settings),
  };
  const [ledger, trees] = [new Ledger(task), new Trees(prepared, settings.seed)];
  try {
    return { ledger, trees, ...(await searchAndChoose(task, search, ledger, trees)) };
  } catch (error) {
    if (!(error instanceof CwtfaError && error.code === 'aborted' && settings.onAbort === 'partial'))
      throw error;
    placed.monitor.ignoreSignal();
    // A stop during the graph finds the search not yet begun.
    if (ledger.samples.length === 0) await firstFits(search, ledger);
    await salvage(search, ledger);
    if (ledger.finished().length === 0) throw error;
    return { ledger, trees, ending: 'stopped', outcome: undefined };
  } finally {
    placed.close();
  }
}

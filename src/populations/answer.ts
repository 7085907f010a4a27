/** The routes to populations, and the choice between them. It owns the graphs, and what has been found on them. */
import { openCpu } from '../run/backends/cpu.js';
import type { Prepared } from '../data/prepare.js';
import { REACH, workingRows } from '../data/working.js';
import type { PlacedData } from '../run/placed-data.js';
import type { Job, JobResult } from '../estimate/jobs/job.js';
import { modelOf } from '../model/parameters.js';
import { mostFactors } from '../model/spec.js';
import { restrictTree } from '../model/tree.js';
import type { Tree } from '../model/tree.js';
import type { FitSettings } from '../options/settings.js';
import type { Candidate } from '../search/candidates.js';
import { runJobs } from '../search/context.js';
import type { Search, Stage } from '../search/context.js';
import type { Ledger } from '../search/ledger.js';
import type { Fit } from '../search/sample-fits.js';
import { beatsOneCloud, buildGraph, communitiesOf, partitionOf } from './graph.js';
import type { Graph } from './graph.js';
import { membershipsOf } from './memberships.js';
import type { Memberships } from './memberships.js';
import type { Model } from '../model/parameters.js';
import { mergeGroups } from './merging.js';
import type { GraphContext } from './merging.js';
import { fitFromPartition, mixtureOnCoordinates } from './partition-fit.js';
import {
  COMPONENTS,
  FACTORS,
  FEW_ROWS,
  GRAPH_ROWS,
  ITERATIONS,
  NEIGHBOURS,
  THRESHOLDS,
} from './thresholds.js';
import { groupsOverlap } from '../estimate/outcome.js';
import type { Grouping, SearchOnComponents } from './component-search.js';

/** With fewer rows than a few neighbourhoods, a graph has no communities to find. */
const LEAST_ROWS = 5 * NEIGHBOURS;

/** A few of a true model's groups may overlap. With this few populations for its groups, the classes have other shapes than the model's. */
const MERGED_SHARE = 0.8;

interface Answer extends Grouping {
  readonly route: 'graph' | 'scores';
  readonly graph: Graph;
}

export interface RouteOutcome extends Pick<Answer, 'route'> {
  /** The populations of that route, and of the walk in all columns. */
  readonly count: number;
  readonly walk: number;
  readonly isFitted: boolean;
}

export class Routes {
  /** Both by the most rows that the graph may have. */
  private readonly graphs = new Map<number, Graph>();
  private readonly communities = new Map<number, Answer | undefined>();
  /** By the fit's parameters. */
  private readonly trees = new WeakMap<Float64Array, Tree>();
  private onCoordinates: Answer | undefined;
  /** The walk's populations when it was last looked at. */
  private ofWalk = 0;
  private isFinishing = false;
  /** Set once another route has overruled the walk. */
  outcome: RouteOutcome | undefined;

  constructor(
    private readonly prepared: Prepared,
    private readonly settings: FitSettings,
    private readonly searchOnComponents: SearchOnComponents,
  ) {}

  /** Whether the rows are so many that the pilot saves much of the graph's time. */
  private get isTall(): boolean {
    return this.prepared.size > GRAPH_ROWS.most;
  }

  /** The graph's fit is not chosen by a criterion, and is no maximum to resample. It also needs the groups to be free. */
  mayUseGraph({ named, init }: Pick<Search, 'named' | 'init'>): boolean {
    const { names, classes, size } = this.prepared;
    const { populations, isCriterionNamed, bootstrap } = this.settings;
    const hasRows = size >= FEW_ROWS || (size >= LEAST_ROWS && names.length > size);
    const isFree = !named.groups && !init && classes.length === 0;
    return (
      populations !== 'none' &&
      isFree &&
      hasRows &&
      names.length > 1 &&
      !isCriterionNamed &&
      bootstrap === undefined
    );
  }

  /** The tree of any fit's groups. `on` is the size of the sample that it was fitted to. */
  async treeOf(
    { spec, solution }: Pick<Fit, 'spec' | 'solution'>,
    placed: PlacedData,
    on = this.prepared.size,
  ): Promise<Tree> {
    if (spec.groups === 1) return { merges: [], count: 1 };
    const known = this.trees.get(solution.values);
    if (known) return known;
    const context = await this.context(
      this.isTall && !groupsOverlap(solution, on) ? GRAPH_ROWS.pilot : GRAPH_ROWS.most,
      placed,
    );
    const memberships = await this.membershipsIn(modelOf(spec, solution), context.graph, placed);
    const tree = await mergeGroups(context, memberships, 'walk');
    this.trees.set(solution.values, tree);
    return tree;
  }

  /** A copy of the graph's rows would cost more than a pass over the others, if those are as few. */
  private isMostRows({ rows }: Graph): boolean {
    return 2 * rows.length > this.prepared.data.rows;
  }

  private async membershipsIn(model: Model, graph: Graph, { placement }: PlacedData): Promise<Memberships> {
    if (this.isMostRows(graph) && placement.cpu) {
      await placement.reserve([model.spec]);
      return membershipsOf(model, placement.engine, graph.rows.length, graph.rows);
    }
    const rows = { ...workingRows(this.prepared, REACH.float64, graph.rows), weights: undefined };
    const { engine } = openCpu(rows, model.spec, 1, placement.room);
    return membershipsOf(model, engine, graph.rows.length).finally(() => engine.dispose());
  }

  /** For the search to show its leader to. Where the graph's fit proves unsound, the walk goes on by itself. */
  reviewer(search: Search, ledger: Ledger, placed: PlacedData): Search['isOverruled'] {
    return async (leader, stage) => {
      const answer = this.outcome ? undefined : await this.betterAnswer(leader, stage, placed);
      if (!answer) return false;
      const isFitted = await this.finish(answer, search, ledger);
      this.outcome = { route: answer.route, count: answer.tree.count, walk: this.ofWalk, isFitted };
      return isFitted;
    };
  }

  /** The answer that should replace the walk's, if any. A walk that is still finding more populations is left to go on. */
  private async betterAnswer(
    leader: Pick<Fit, 'spec' | 'solution'>,
    { isSettled, on }: Stage,
    placed: PlacedData,
  ): Promise<Answer | undefined> {
    const { groups } = leader.spec;
    const { count } = await this.treeOf(leader, placed, on);
    const isRising = !isSettled && count > Math.max(1, this.ofWalk);
    this.ofWalk = count;
    // A walk whose groups are all apart has the right shape for its data, so a small graph will do to check it.
    const isPlain = count === groups && count > 1 && this.isTall;
    // It may yet find a small group on all rows, so one that has settled on a sample with its groups apart is left to finish.
    if (isSettled) this.isFinishing = isPlain && on < this.prepared.size;
    if (isRising || this.isFinishing) return undefined;
    const { populations } = this.settings;
    // Where the walk too spends many groups on the populations' shapes, the graph does that for less work.
    const isAsGood =
      count <= MERGED_SHARE * groups && !isSettled && this.prepared.variables.response === null;
    const beats = ({ tree }: Grouping): boolean =>
      typeof populations === 'number' && groups < populations
        ? tree.merges.length >= groups
        : tree.count > 1 && tree.count >= count * THRESHOLDS.lead ** (isAsGood ? -1 : 1);
    let found = await this.communitiesOn(isPlain ? GRAPH_ROWS.pilot : GRAPH_ROWS.most, placed);
    // If the graph's groups are all apart too, the walk is only short of some, and will find a better model for them.
    if (isPlain && !isSettled && found && found.tree.count > found.tree.merges.length) return undefined;
    if (isPlain && found && beats(found)) found = await this.communitiesOn(GRAPH_ROWS.most, placed);
    // Among many columns a group costs so many parameters that factors absorb the classes. On the scores it does not.
    if (this.prepared.names.length > COMPONENTS.from && (count === 1 || this.prepared.size < FEW_ROWS)) {
      const { graph } = await this.context(GRAPH_ROWS.most, placed);
      this.onCoordinates ??= {
        route: 'scores',
        graph,
        ...(await this.searchOnComponents(graph.coordinates)),
      };
      const lead = this.onCoordinates.isSettled ? THRESHOLDS.lead : 1;
      if ((found?.tree.count ?? 0) < lead * this.onCoordinates.tree.count) found = this.onCoordinates;
    }
    return found && beats(found) ? found : undefined;
  }

  /** Fits another route's groups in the data's own columns, as a final run. Returns whether that fit is sound. */
  private async finish(found: Answer, search: Search, ledger: Ledger): Promise<boolean> {
    const { prepared, placed, candidates, named, settings } = search;
    const { graph, clusters, tree } = found;
    const wanted = Math.min(FACTORS, mostFactors(prepared.names.length, !graph.coordinates.standardized));
    const factors =
      named.factors?.reduce((a, b) => (Math.abs(b - wanted) < Math.abs(a - wanted) ? b : a)) ?? wanted;
    const like = { codes: [graph.coordinates.standardized ? 'CUCU' : 'CUCC'], choice: 'sparing' } as const;
    const partition = partitionOf(graph, clusters);
    const sample = placed.of(partition.rows);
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
    this.trees.set(fit.solution.values, restrictTree(tree, tree.merges.length + 1, fit.kept));
    return true;
  }

  private async context(most: number, placed: PlacedData): Promise<GraphContext> {
    const {
      prepared,
      settings: { seed },
    } = this;
    const products = placed.products;
    const graph = this.graphs.get(most) ?? (await buildGraph(prepared, most, products, seed));
    this.graphs.set(most, graph);
    return { prepared, graph, products, seed };
  }

  private async communitiesOn(most: number, placed: PlacedData): Promise<Answer | undefined> {
    if (!this.communities.has(most)) {
      const context = await this.context(most, placed);
      const { graph, products, seed } = context;
      const { length } = graph.rows;
      // Few rows in many columns show chance valleys, so their graph is first tested as a whole.
      const patches =
        (length >= FEW_ROWS || (length >= LEAST_ROWS && (await beatsOneCloud(graph, products, seed)))) &&
        (await mixtureOnCoordinates(graph, communitiesOf(graph, seed), this.settings, placed.monitor.pause));
      this.communities.set(
        most,
        patches
          ? {
              route: 'graph',
              graph,
              clusters: patches.clusters,
              tree: await mergeGroups(context, patches, 'graph'),
            }
          : undefined,
      );
    }
    return this.communities.get(most);
  }
}

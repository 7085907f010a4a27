/** How sure a fit is of each row's group. */
import type { RowSink } from './row-sinks.js';
import type { FitSummary } from '../types.js';

/** z ln z is below 3e-11 here, and most responsibilities of a large fit are. */
const NEGLIGIBLE = 1e-12;

/** Sums over the rows as they pass to a sink. */
export class Certainty {
  readonly clusters: Uint8Array;
  private entropy = 0;
  /** For each group: the weight of the rows assigned to it, and their responsibility for it. */
  private readonly assigned: Float64Array;
  private readonly own: Float64Array;

  constructor(
    rows: number,
    private readonly groups: number,
    private readonly weights: Float64Array | undefined,
  ) {
    this.clusters = new Uint8Array(rows);
    this.assigned = new Float64Array(groups);
    this.own = new Float64Array(groups);
  }

  watch<Rows>(sink: RowSink<Rows>): RowSink<Rows> {
    const { groups, assigned, own, weights } = this;
    return {
      create: (shape) => sink.create(shape),
      write: (rows, start, count, batch) => {
        // After a device has failed, the rows arrive again from the first.
        if (start === 0) {
          this.entropy = 0;
          for (const sums of [assigned, own]) sums.fill(0);
        }
        for (let i = 0; i < count; i++) {
          const [weight, cluster] = [weights?.[start + i] ?? 1, batch.clusters[i]];
          assigned[cluster] += weight;
          own[cluster] += weight * batch.responsibilities[i * groups + cluster];
          for (let g = 0; g < groups; g++) {
            const z = batch.responsibilities[i * groups + g];
            if (z > NEGLIGIBLE && z < 1) this.entropy -= weight * z * Math.log(z);
          }
        }
        this.clusters.set(batch.clusters.subarray(0, count), start);
        sink.write(rows, start, count, batch);
      },
    };
  }

  get summary(): Pick<FitSummary, 'entropy' | 'relativeEntropy' | 'membership'> {
    const { entropy, groups, assigned, own } = this;
    const size = assigned.reduce((sum, weight) => sum + weight);
    return {
      entropy,
      relativeEntropy: groups > 1 ? Math.max(0, 1 - entropy / (size * Math.log(groups))) : 1,
      membership: Array.from(own, (sum, g) => (assigned[g] > 0 ? sum / assigned[g] : 0)),
    };
  }
}

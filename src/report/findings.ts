/** All that a summary or a report shows, as plain data of bounded size. */
import type { Fit } from '../api/fit.js';
import type { RowTable } from '../api/row-sinks.js';
import type { FitSummary } from '../api/types.js';
import { totalsOf } from '../data/weights.js';
import type { WeightKind } from '../data/weights.js';
import type { Selection } from '../files/selection.js';
import { range } from '../numerics/dense.js';
import { adjustedRandIndex, crossTable } from '../numerics/rand-index.js';

const MOST_CLASSES = 20;

export interface Agreement {
  readonly ari: number;
  /** The largest classes, each with its count in every cluster. */
  readonly classes: { name: string; counts: number[] }[];
  readonly otherClasses: number;
}

export interface Findings {
  readonly summary: FitSummary;
  /** The name of the data, and the command that repeats the run. */
  readonly source: string;
  readonly command: string;
  /** The command that goes on where the search stopped short. */
  readonly nextCommand: string | undefined;
  readonly rows: number;
  /** With their sum as it was given. */
  readonly weights: { sum: number; kind: WeightKind } | undefined;
  /** For each cluster. */
  readonly sizes: number[];
  readonly outliers: number[];
  readonly agreement: Agreement | undefined;
  /** The reader's notices, then the fit's warnings. */
  readonly warnings: string[];
}

function agreementOf({ clusters, groups }: RowTable, { truth, parts }: Selection): Agreement | undefined {
  const [{ rows }] = parts;
  const [names, assigned] = [new Array<string>(truth ? rows.length : 0), new Uint8Array(rows.length)];
  let known = 0;
  rows.forEach((row, i) => {
    const name = truth?.[row] ?? null;
    if (name !== null) [names[known], assigned[known++]] = [name, clusters[i]];
  });
  if (known === 0) return undefined;
  names.length = known;
  const total = (counts: Map<number, number>): number =>
    [...counts.values()].reduce((sum, value) => sum + value);
  const table = [...crossTable(names, assigned)].sort(([, a], [, b]) => total(b) - total(a));
  const classes = table
    .slice(0, MOST_CLASSES)
    .map(([name, counts]) => ({ name, counts: range(groups).map((g) => counts.get(g) ?? 0) }));
  classes.sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  return {
    ari: adjustedRandIndex(names, assigned.subarray(0, known)),
    classes,
    otherClasses: table.length - classes.length,
  };
}

export function findingsOf(
  { summary, table, settings }: Fit,
  selection: Selection,
  source: string,
  commandWith: (changes: object) => string,
): Findings {
  const [sizes, outliers] = [range(table.groups).fill(0), range(table.groups).fill(0)];
  table.clusters.forEach((cluster, i) => {
    sizes[cluster]++;
    outliers[cluster] += table.outliers[i];
  });
  const { weights } = selection.parts[0].data;
  const warnings = [...selection.notices, ...summary.warnings];
  return {
    summary,
    source,
    command: commandWith({}),
    nextCommand: summary.search.next ? commandWith(summary.search.next) : undefined,
    rows: table.rows,
    weights: weights && { sum: totalsOf(weights).sum, kind: settings.weightKind ?? 'counts' },
    sizes,
    outliers,
    agreement: agreementOf(table, selection),
    warnings,
  };
}

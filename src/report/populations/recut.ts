/** A report's content under another cut of the tree, or other names. */
import { range } from '../../model/numerics/dense.js';
import { membersOf, numbersOf, populationsOf, spanOfNumbers } from '../../model/populations.js';
import type { SavedModel } from '../../model/saved/format.js';
import { sharesOf, testConditions } from '../../results/shares.js';
import type { Comparison } from '../../results/types.js';
import type { GroupContent } from '../content.js';
import { totalsByPopulation, withoutZeroGroupSlopes } from '../findings.js';
import { populationsAt, readerOf } from '../rows/labels.js';

/** A population that has changed has no estimates, since those need the rows' own values. */
function comparisonAt(comparison: Comparison, isKept: boolean[]): Comparison {
  const kept = <Value>(values: (Value | null)[]): (Value | null)[] =>
    isKept.map((flag, k) => (flag ? values[k] : null));
  const common = { rows: kept(comparison.rows).map((rows) => rows ?? 0), test: null };
  return comparison.kind === 'means'
    ? {
        ...comparison,
        ...common,
        means: kept(comparison.means),
        standardErrors: kept(comparison.standardErrors),
      }
    : {
        ...comparison,
        ...common,
        shares: kept(comparison.shares),
        standardErrors: kept(comparison.standardErrors),
      };
}

/** `model` has the groups of the content's own, and an unchanged population has the same number in both. */
export function contentUnder(content: GroupContent, model: SavedModel): GroupContent {
  const { labels } = content;
  const before = content.findings.summary.model;
  const summary = withoutZeroGroupSlopes({ ...content.findings.summary, model });
  const findings = { ...content.findings, summary, saved: summary.zeroGroups && model };
  if (populationsOf(model).join() === populationsOf(before).join()) return { ...content, findings };
  const [numbers, members, earlier] = [numbersOf(model), membersOf(model), membersOf(before).map(String)];
  const isKept = range(spanOfNumbers(model)).map(
    (number) => numbers.includes(number) && earlier.includes(members[numbers.indexOf(number)].join()),
  );
  const populations = populationsAt(labels, model);
  const shares = labels.samples.flatMap((column) =>
    sharesOf({ name: column.name, at: readerOf(column) }, populations, numbers, labels.weights),
  );
  const { comparisons, conditionTests } = summary;
  return {
    ...content,
    findings: {
      ...findings,
      isRecut: true,
      populations: {
        ...totalsByPopulation(model, populations, labels.classes && readerOf(labels.classes)),
        together: findings.populations.together?.map((share, number) => (isKept.at(number) ? share : null)),
      },
      summary: {
        ...summary,
        populationCount: numbers.length,
        shares,
        ...(comparisons && { comparisons: comparisons.map((one) => comparisonAt(one, isKept)) }),
        ...(conditionTests && {
          conditionTests: conditionTests.map((design) => testConditions(design, shares)),
        }),
      },
    },
  };
}

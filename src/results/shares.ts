/** Each population's share of each sample, and a test of those shares between conditions, with the sample as the unit. */
import { compareLevels } from '../data/categorical.js';
import type { OutsideColumn } from '../data/dataset.js';
import { counted, listOf, show } from '../errors.js';
import { range } from '../model/numerics/dense.js';
import { distanceTail } from '../model/numerics/special.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import type { ConditionTest, Share } from './types.js';

/** Which condition each sample of a column belongs to. */
export type Design = Pick<ConditionTest, 'column' | 'by' | 'samples'>;

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

/** `populations` has each row's, and `numbers` all that there are. A row without a sample is left out. */
export function sharesOf(
  { name: column, at }: OutsideColumn,
  populations: ArrayLike<number>,
  numbers: number[],
  weights: ArrayLike<number> | undefined,
): Share[] {
  const counts = new Map<string, Float64Array>();
  for (let row = 0; row < populations.length; row++) {
    const [sample, weight] = [at(row)?.toString(), weights?.[row] ?? 1];
    if (sample === undefined || weight === 0) continue;
    const own = counts.get(sample) ?? new Float64Array(Math.max(...numbers) + 1);
    counts.set(sample, own);
    own[populations[row]] += weight;
  }
  return [...counts]
    .sort(([a], [b]) => compareLevels(a, b))
    .flatMap(([sample, own]) => {
      const total = own.reduce((sum, rows) => sum + rows);
      return numbers.map((population) => ({
        column,
        sample,
        population,
        rows: own[population],
        share: own[population] / total,
      }));
    });
}

/** The design, if `condition` has one level in each sample, and fewer levels than there are samples. */
export function designFromColumn(
  sample: OutsideColumn,
  condition: OutsideColumn,
  rows: number,
): Design | undefined {
  const conditions = new Map<string, string>();
  for (let row = 0; row < rows; row++) {
    const [name, own] = [sample.at(row)?.toString(), condition.at(row)?.toString()];
    if (name === undefined || own === undefined) continue;
    if ((conditions.get(name) ?? own) !== own) return undefined;
    conditions.set(name, own);
  }
  const count = new Set(conditions.values()).size;
  if (count < 2 || count >= conditions.size) return undefined;
  const samples = Array.from(conditions, ([name, own]) => ({ sample: name, condition: own }));
  return { column: sample.name, by: condition.name, samples };
}

/** From the option `conditions`. An entry is `sample=condition`, or a condition that the names of its samples contain. */
export function designFromOption(
  entries: readonly string[],
  shares: Share[],
  notes: Note[],
): Design | undefined {
  // "untreated" contains "treated", so the longer word is tried first.
  const words = entries.filter((entry) => !entry.includes('=')).sort((a, b) => b.length - a.length);
  const conditionOf = (sample: string): string | undefined =>
    entries.find((entry) => entry.startsWith(`${sample}=`))?.slice(sample.length + 1) ??
    words.find((word) => sample.toLowerCase().includes(word.toLowerCase()));
  const designs = [...new Set(shares.map(({ column }) => column))].map((column) => {
    const names = [...new Set(shares.filter((one) => one.column === column).map(({ sample }) => sample))];
    const samples = names.flatMap((sample) => {
      const condition = conditionOf(sample);
      return condition === undefined ? [] : { sample, condition };
    });
    return {
      column,
      by: 'condition',
      samples,
      others: names.filter((name) => conditionOf(name) === undefined),
    };
  });
  const best = designs.sort((a, b) => b.samples.length - a.samples.length).at(0);
  const tell = (text: string): void => void notes.push(note('comparison', text));
  if (!best)
    tell(
      'conditions has no effect without samples. Give several files, or name a column of samples with --compare.',
    );
  else if (new Set(best.samples.map(({ condition }) => condition)).size < 2)
    tell(
      `conditions does not put the samples of ${show(best.column)} into two conditions, so there is no test. The samples are ${listOf([...best.samples.map(({ sample }) => sample), ...best.others].map(show))}.`,
    );
  else {
    const { others, ...design } = best;
    if (others.length > 0)
      tell(
        `The test between conditions leaves out ${counted(others.length, 'sample')} that conditions does not name: ${listOf(others.map(show))}.`,
      );
    return design;
  }
  return undefined;
}

/**
 * A one-way analysis of variance of arcsin √share, as in propeller (Phipson et al. 2022). Counting n rows alone gives
 * that a variance of 1/(4n), so the variance within the conditions is taken to be no less.
 */
function testOfShares(conditions: { share: number; size: number }[][]): number | null {
  const samples = conditions.flat();
  const [between, within] = [conditions.length - 1, samples.length - conditions.length];
  if (between < 1 || within < 1) return null;
  const angles = conditions.map((own) => own.map(({ share }) => Math.asin(Math.sqrt(share))));
  const overall = mean(angles.flat());
  const explained = angles.reduce((sum, own) => sum + own.length * (mean(own) - overall) ** 2, 0);
  const residual = angles.flatMap((own) => own.map((angle) => (angle - mean(own)) ** 2));
  const variance = Math.max(
    (mean(residual) * samples.length) / within,
    mean(samples.map(({ size }) => 1 / (4 * size))),
  );
  return distanceTail(explained / variance, within, between);
}

/** Benjamini and Hochberg's (1995), which bounds the share of false findings among the populations. */
function adjusted(p: number[]): number[] {
  const sorted = [...p].sort((a, b) => a - b);
  const scaled = sorted.map((value, rank) => (value * p.length) / (rank + 1));
  return p.map((value) => Math.min(1, ...scaled.slice(sorted.indexOf(value))));
}

export function testConditions({ column, by, samples: listed }: Design, all: Share[]): ConditionTest {
  const bySample = new Map<string, Share[]>();
  for (const one of all)
    if (one.column === column) bySample.set(one.sample, [...(bySample.get(one.sample) ?? []), one]);
  const samples = listed.filter(({ sample }) => bySample.has(sample));
  const conditions = [...new Set(samples.map(({ condition }) => condition))].sort(compareLevels);
  const lists = conditions.map((name) =>
    samples.filter(({ condition }) => condition === name).map(({ sample }) => bySample.get(sample) ?? []),
  );
  const [first = []] = bySample.values();
  const observed = range(first.length).map((k) =>
    lists.map((own) =>
      own.map((sample) => ({
        share: sample[k].share,
        size: sample.reduce((sum, { rows }) => sum + rows, 0),
      })),
    ),
  );
  const p = observed.map(testOfShares);
  const adjustedP = adjusted(p.filter((value) => value !== null));
  return {
    column,
    by,
    conditions,
    samples,
    populations: first.map(({ population }, k) => ({
      population,
      meanShares: observed[k].map((own) => mean(own.map(({ share }) => share))),
      p: p[k],
      adjustedP: adjustedP.at(k) ?? null,
    })),
  };
}

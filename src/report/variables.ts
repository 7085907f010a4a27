/** A model's columns, regression terms and categories, in words and small tables. */
import { counted, listOf } from '../errors.js';
import { linkOf, ratioOf } from '../model/families.js';
import type { Component, SavedModel } from '../model/saved/format.js';
import { exposureOf, isEstimated, outsidePredictors, spreadsOf, termsOf } from '../model/variables.js';
import { range } from '../model/numerics/dense.js';
import type { Findings } from './findings.js';
import { count, figure, joinWords, shorten, shortenAmong } from './text.js';
import type { Grid } from './text.js';
import { onScale, shortName } from './columns.js';
import { describePreprocessing } from './preprocessing.js';

/** Such as "5 covariates and 2 categorical columns". */
export function describeColumns(model: SavedModel): string {
  const kinds = [
    [model.covariates.length, 'covariate'],
    [model.categorical?.length ?? 0, 'categorical column'],
    [
      outsidePredictors(model).filter(({ exposure }) => !exposure).length,
      model.covariates.length > 0 || model.categorical ? 'other predictor' : 'predictor',
    ],
  ] as const;
  return (
    joinWords(kinds.filter(([total]) => total > 0).map(([total, noun]) => counted(total, noun))) ||
    'no covariates'
  );
}

/** A line of names fits a terminal with this many. */
const NAMED_COLUMNS = 12;

/** Names the columns that were clustered on, and gives the weights' sum. */
export function describeInputs({ summary: { model }, weights }: Findings): string {
  const clustered = [...model.covariates, ...(model.categorical ?? []).map(({ name }) => name)];
  const named = (names: string[]): string =>
    listOf(
      names.map((name) => shortName(model, name)),
      NAMED_COLUMNS,
    );
  const sentences = [
    clustered.length > 0 ? `Clustered on ${named(clustered)}` : 'Clustered on no column',
    model.response === null
      ? '.'
      : `, ${clustered.length > 0 ? 'and' : 'only'} on the regression of ${shorten(model.response)}.`,
    ` ${describePreprocessing(model)}`.trimEnd(),
  ].join('');
  if (!weights) return sentences;
  const sum = weights.sum.toLocaleString('en-US', { maximumFractionDigits: weights.sum < 100 ? 2 : 0 });
  const use = weights.kind === 'counts' ? 'count as that many rows' : 'were scaled to the number of rows';
  return `${sentences} The weights add up to ${sum}, and ${use}.`;
}

/** Each term's spread. A level has 1, so that its slope stays the difference from the first level. */
export function termSpreadsOf(model: SavedModel, component: Component): number[] {
  const outside = outsidePredictors(model).flatMap(({ deviation }) => deviation ?? []);
  const spreads = [...spreadsOf(component), ...outside];
  return termsOf(model).map(({ column }) => spreads.at(column) ?? 1);
}

/** Each slope times its term's spread. */
export const effectsOf = (model: SavedModel, component: Component): number[] =>
  termSpreadsOf(model, component).map((spread, at) => spread * (component.slopes?.[at] ?? 0));

/** The estimated terms that move the response most, by their places among the slopes. */
export function strongestTerms(model: SavedModel, component: Component, most: number): number[] {
  const effects = effectsOf(model, component);
  return range(effects.length)
    .filter((at) => isEstimated(component.slopes?.[at]))
    .sort((a, b) => Math.abs(effects[b]) - Math.abs(effects[a]))
    .slice(0, most);
}

/** Such as "logistic regression of sick = yes". */
export function nameOfRegression(model: SavedModel): string {
  const kind = linkOf(model)?.words.regression;
  const level = model.responseLevels ? ` = ${shorten(String(model.responseLevels[1]))}` : '';
  const exposure = exposureOf(model);
  return `${kind ? `${kind} ` : ''}regression of ${onScale(model, model.response ?? '', 60)}${level}${exposure === undefined ? '' : ` per unit of ${shorten(exposure)}`}`;
}

/** e^β for the strongest terms. */
export function describeRatios(model: SavedModel, component: Component, most: number): string {
  const terms = termsOf(model);
  return strongestTerms(model, component, most)
    .map((at) => `${onScale(model, terms[at].name, 28)} ×${figure(ratioOf(component.slopes?.[at] ?? 0))}`)
    .join(', ');
}

/** The regression, cut to those. */
export function describeRegression(model: SavedModel, component: Component, most: number): string {
  const { slopes, intercept } = component;
  if (!slopes) return '';
  const terms = termsOf(model);
  const strongest = strongestTerms(model, component, most).map(
    (at) =>
      `${slopes[at] < 0 ? '-' : '+'} ${figure(Math.abs(slopes[at]))} ${onScale(model, terms[at].name, 28)}`,
  );
  const estimated = slopes.filter(isEstimated).length;
  return [
    figure(intercept ?? 0),
    ...strongest,
    estimated > most && `+ ${count(estimated - most)} more`,
    estimated < slopes.length && `(${counted(slopes.length - estimated, 'slope')} not estimated)`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** Each level's share of the first groups, as many as there are `headers`, for the `most` levels whose shares differ most; and how many are left out. */
export function levelGrid(model: SavedModel, headers: string[], most: number): Grid & { others: number } {
  const components = model.components.slice(0, headers.length);
  const lines = (model.categorical ?? []).flatMap(({ name, levels }, variable) =>
    levels.map((level, at) => {
      const shares = components.map(({ levelProbabilities = [] }) => levelProbabilities[variable][at]);
      return { name, level, levels, shares, range: Math.max(...shares) - Math.min(...shares) };
    }),
  );
  const shown = new Set([...lines].sort((a, b) => b.range - a.range).slice(0, most));
  const rows = lines
    .filter((line) => shown.has(line))
    .map(({ name, level, levels, shares }) => [
      shortName(model, name),
      shortenAmong(levels, level),
      ...shares.map((share) => `${(100 * share).toFixed(0)}%`),
    ]);
  return {
    rows: [['column', 'level', ...headers], ...rows],
    text: [0, 1],
    others: lines.length - shown.size,
  };
}

/** The places with the largest values in any list, in their own order. */
export function strongest(values: number[][], most: number): number[] {
  const sizes = values[0].map((_, j) =>
    values.reduce((largest, list) => Math.max(largest, Math.abs(list[j])), 0),
  );
  return range(sizes.length)
    .sort((a, b) => sizes[b] - sizes[a])
    .slice(0, most)
    .sort((a, b) => a - b);
}

/** How the groups differ, column by column. It rests on the model's means, which outliers do not pull. */
import type { FitSummary } from '../../results/types.js';
import { spreadsOf, columnsFor, termsOf } from '../../model/variables.js';
import { argmax, range } from '../../numerics/dense.js';
import { meansOf } from '../rows/group-moments.js';
import { figure, figuresTo, shorten } from '../text.js';
import { effectsOf, joinWords } from '../variables.js';
import { curveFor } from '../../model/transforms.js';

/** A sentence names at most so many columns. */
const NAMED = 3;
/** In standard deviations. By Cohen's convention, 0.2 is a small difference and 0.5 a medium one. */
const NOTABLE = 0.3;
/** A ratio of spreads that shows in a plot. */
const NOTABLE_SPREAD = 1.3;

/** A numeric column, or one level of a categorical column. */
export interface Feature {
  readonly name: string;
  readonly level?: string;
  /** Its working column. */
  readonly column: number;
  /** Each group's mean, or its share of the level. */
  readonly means: number[];
  /** Over all groups. */
  readonly mean: number;
  readonly deviation: number;
}

export const labelOf = ({ name, level }: Feature, most: number): string =>
  level === undefined
    ? shorten(name, most)
    : `${shorten(name, Math.max(most / 2, most - level.length - 2))}: ${shorten(level, Math.max(most / 2, most - name.length - 2))}`;

export const zScoresOf = ({ means, mean, deviation }: Feature): number[] =>
  means.map((own) => (own - mean) / deviation);

/** Those that differ most come first. */
export function featuresOf({ model, rSquared }: FitSummary): Feature[] {
  const { components, covariates, response } = model;
  const { categorical, width } = columnsFor(model);
  const means = components.map((component) => meansOf(model, component));
  const spreads = components.map(spreadsOf);
  const average = (values: number[]): number =>
    values.reduce((sum, value, g) => sum + components[g].proportion * value, 0);
  function feature(name: string, column: number, spreadIn: (g: number) => number): Feature {
    const own = means.map((list) => list[column]);
    const mean = average(own);
    const variance = average(own.map((value, g) => (value - mean) ** 2 + spreadIn(g) ** 2));
    return { name, column, means: own, mean, deviation: Math.sqrt(variance) || 1 };
  }
  const features = covariates.map((name, j) => feature(name, j, (g) => spreads[g][j]));
  for (const { name, levels, first } of categorical) {
    if (!model.categorical?.some((clustered) => clustered.name === name)) continue;
    levels.forEach((level, at) => {
      const spreadIn = (g: number): number => Math.sqrt(means[g][first + at] * (1 - means[g][first + at]));
      features.push({ ...feature(name, first + at, spreadIn), level });
    });
  }
  // Under a link the model gives no mean of the response in closed form.
  if (response !== null && !model.family)
    features.push(
      feature(response, width - 1, (g) =>
        Math.sqrt((components[g].residualVariance ?? 0) / (1 - (rSquared?.[g] ?? 0) || 1)),
      ),
    );
  // Each group counts alike, so that what marks a small one is not lost.
  const ranked = features.map((one) => ({ one, size: Math.hypot(...zScoresOf(one)) }));
  return ranked.sort((a, b) => b.size - a.size).map(({ one }) => one);
}

/** The mean over the other groups, by their proportions. */
function elsewhere({ model: { components } }: FitSummary, values: number[], g: number): number {
  const weights = components.map(({ proportion }, h) => (h === g ? 0 : proportion));
  const total = weights.reduce((sum, weight) => sum + weight);
  return values.reduce((sum, value, h) => sum + (weights[h] / total) * value, 0);
}

const against = (own: number, other: number): string =>
  [own, other].map(figuresTo(Math.abs(own - other))).join(' against ');

function positionPhrases(summary: FitSummary, features: Feature[], g: number): string[] {
  const contrasts = features
    .map((feature) => {
      const [own, other] = [feature.means[g], elsewhere(summary, feature.means, g)];
      const gap = (own - other) / feature.deviation;
      // A group is described by the levels that it has, and not by those that it lacks.
      return { feature, own, other, size: feature.level === undefined ? Math.abs(gap) : gap };
    })
    .filter(({ size }) => size >= NOTABLE)
    .sort((a, b) => b.size - a.size);
  const share = (value: number): string => `${(100 * value).toFixed(0)}%`;
  const recorded = (name: string, values: number[]): number[] =>
    values.map(curveFor(summary.model, name)?.inverse ?? Number);
  return contrasts
    .slice(0, NAMED)
    .map(({ feature: { name, level }, own, other }) =>
      level === undefined
        ? `${own > other ? 'high' : 'low'} ${shorten(name)} (${against(...(recorded(name, [own, other]) as [number, number]))})`
        : `${shorten(name)} ${own > 0.5 ? 'mostly' : 'more often'} ${shorten(level)} (${share(own)} against ${share(other)})`,
    );
}

function slopePhrase(summary: FitSummary, features: Feature[], g: number): string[] {
  const { model } = summary;
  const terms = termsOf(model);
  if (terms.length === 0 || summary.sharedSlopes) return [];
  // A logit or a logarithm has a unit of its own.
  const unit = model.family
    ? 1
    : (features.find(({ column }) => column === columnsFor(model).width - 1)?.deviation ?? 1);
  const effects = model.components.map((component) => effectsOf(model, component));
  const slopesOn = (at: number): number[] => model.components.map(({ slopes }) => slopes?.[at] ?? 0);
  const gaps = range(terms.length).map((at) => {
    const across = effects.map((list) => list[at]);
    return Math.abs(across[g] - elsewhere(summary, across, g)) / unit;
  });
  const at = argmax(gaps);
  if (gaps[at] < NOTABLE) return [];
  const slopes = slopesOn(at);
  return [
    `its own slope on ${shorten(terms[at].name)} (${against(slopes[g], elsewhere(summary, slopes, g))})`,
  ];
}

function spreadPhrase(summary: FitSummary, spreads: number[][], g: number): string[] {
  const logRatios = spreads[g].map((own, j) => {
    const across = spreads.map((list) => list[j]);
    return Math.log(own / elsewhere(summary, across, g));
  });
  const j = argmax(logRatios.map(Math.abs));
  if (!(Math.abs(logRatios[j]) >= Math.log(NOTABLE_SPREAD))) return [];
  const ratio = figure(Math.exp(logRatios[j]), 2);
  return [
    `a ${logRatios[j] > 0 ? 'wide' : 'narrow'} spread of ${shorten(summary.model.covariates[j])} (${ratio} times the others')`,
  ];
}

/** A sentence for each of the first `most` groups: its means, and where those say little, its slopes and spreads. */
export function describeGroups(summary: FitSummary, features: Feature[], most: number): string[] {
  const { components } = summary.model;
  const spreads = components.map(spreadsOf);
  return components.slice(0, most).map((_, g) => {
    const phrases = positionPhrases(summary, features, g);
    if (phrases.length < NAMED) phrases.push(...slopePhrase(summary, features, g));
    if (phrases.length < 2) phrases.push(...spreadPhrase(summary, spreads, g));
    if (phrases.length === 0) return 'It is near the average of the others in every single column.';
    return `It has ${joinWords(phrases)}.`;
  });
}

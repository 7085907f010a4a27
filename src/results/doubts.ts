/** The reasons to doubt a fit's groups, each with a note that names a remedy. */
import type { Prepared } from '../data/prepare.js';
import type { Repeats } from '../data/screening/repeats.js';
import { findTies } from '../data/screening/ties.js';
import { unlikeCounts } from '../data/weights.js';
import { counted, listOf, show } from '../errors.js';
import { findSoleColumn } from '../model/separation.js';
import { nameOfCriterion } from '../estimate/criteria.js';
import type { FitSettings } from '../options/settings.js';
import { CLEAR_LEAD } from '../tuning.js';
import { leadOver } from './verdicts.js';
import type { Rival } from './rivals.js';
import type { FitSummary } from './types.js';
import type { Doubt } from '../notes.js';
import type { Note, Noted, Remedy } from '../notes.js';
import type { Answer } from '../populations/answer.js';

/** The usual rule of thumb asks for at least this many observations for each parameter. */
const VALUES_PER_PARAMETER = 5;
/** Rows count as largely repeated if this share more of them are than chance would give. */
const REPEATED_SHARE = 0.25;

/** What is known beyond the fit itself. */
export interface Evidence {
  readonly prepared: Prepared;
  readonly settings: FitSettings;
  readonly precision: 'float32' | 'float64';
  readonly clusters: Uint8Array;
  readonly repeats: Repeats;
  readonly outcome: Answer['outcome'];
  readonly rival: Rival | undefined;
  /** The criterion of the best fit with one group, where the search itself had none. */
  readonly oneGroup: number | undefined;
}

type Summary = Omit<FitSummary, 'doubts' | keyof Noted>;
/** A note's text, with its remedy if it has one. */
type Finding = string | [string, Remedy | null] | false | undefined;

const numbered = (groups: number[]): string =>
  `${groups.length === 1 ? 'Group' : 'Groups'} ${listOf(
    groups.map((g) => String(g + 1)),
    10,
  )}`;

function unconverged({ converged, partial, trace }: Summary, { settings, precision }: Evidence): Finding {
  if (converged || partial) return undefined;
  const iterations = trace.length - 1;
  if (iterations >= settings.maxIterations)
    return [
      `The chosen fit did not converge within the limit of ${counted(iterations, 'iteration')}. Allow more iterations.`,
      { maxIterations: 4 * Math.max(1, iterations) },
    ];
  if (iterations === 0)
    return 'The chosen fit did not converge: every run from it became degenerate. Fit fewer groups or factors.';
  const remedy =
    precision === 'float32' ? 'Set backend to simd, which is more precise' : 'Set a larger tolerance';
  return [
    `The chosen fit did not converge: it stalled at the limit of its precision. ${remedy}.`,
    precision === 'float32' ? { backend: 'simd' } : { tolerance: 10 * settings.tolerance },
  ];
}

function oneGroup(fit: Summary, { oneGroup: criterionValue, outcome }: Evidence): Finding {
  const { model, candidates, criterion, partial } = fit;
  const groups = model.components.length;
  if (criterionValue !== undefined && criterionValue < fit[criterion])
    return [
      `These groups may not be real: one group is ${(fit[criterion] - criterionValue).toFixed(1)} ${nameOfCriterion(criterion)} points better than ${groups}. Leave groups out, so that the search chooses their number.`,
      { groups: null },
    ];
  const chosen = candidates.findIndex((other) => other[criterion] === fit[criterion]);
  const lead = leadOver(candidates, chosen, criterion, (count) => count > 1);
  const isBest = candidates.every((other) => (other[criterion] ?? Infinity) >= fit[criterion]);
  if (groups > 1 || partial || outcome || !isBest || !candidates.some((other) => other.groups > 1))
    return undefined;
  const verdict =
    lead !== undefined && lead < CLEAR_LEAD
      ? `One group leads by only ${Math.max(0, lead).toFixed(1)} ${nameOfCriterion(criterion)} points, so these rows cannot tell whether there are clusters`
      : 'No grouping beats one group, so these data show no clusters';
  return `${verdict}. To divide the rows all the same, set groups.`;
}

function rivalNote({ criterion }: Summary, { rival }: Evidence): Finding {
  if (!rival) return undefined;
  const { codes, spec } = rival.candidate;
  return [
    `${codes[0]} with ${counted(spec.groups, 'group')} and ${counted(spec.factors, 'factor')} is only ${rival.behind.toFixed(1)} ${nameOfCriterion(criterion)} points behind, and divides the rows differently (ARI ${rival.agreement.toFixed(2)} between the two). Set models, groups and factors to those to see it, and choose by what you know of the subject.`,
    { models: codes[0], groups: spec.groups, factors: spec.factors },
  ];
}

function withoutColumn({ model: { covariates, categorical = [], response } }: Summary): string {
  const onlyOne = covariates.length + categorical.length === 1;
  if (response === null) return onlyOne ? 'fit the other rows by themselves' : 'leave that column out';
  return `${onlyOne ? 'fit with no covariates' : 'leave that column out of the covariates'}, and name it among the predictors to keep its slope`;
}

/** The same as options. There are none if nothing would be left to cluster on. */
function without({ model }: Summary, names: string[]): Remedy | null {
  const { covariates, categorical = [], predictors, response } = model;
  const kept = covariates.filter((name) => !names.includes(name));
  if (response === null) return kept.length + categorical.length > 0 ? { covariates: kept } : null;
  const regressors = predictors ?? [...covariates.map((name) => ({ name })), ...categorical];
  return { covariates: kept, predictors: regressors.map(({ name }) => name) };
}

function tiedValue(fit: Summary, { prepared, clusters }: Evidence): Finding {
  const tied = findTies(prepared.data, fit.model, clusters);
  if (tied.length === 0) return undefined;
  const [{ name, groups, values }, ...others] = tied;
  const where = `${values.length === 1 ? 'the tied value' : 'one of the tied values'} ${listOf(values.map(String), 10)}`;
  const also = others.length > 0 ? ` The same holds for ${listOf(others.map((one) => show(one.name)))}.` : '';
  return [
    `${numbered(groups)} ${groups.length === 1 ? 'sits' : 'each sit'} on ${where} in the column ${show(name)}.${also} If such ties are not the grouping you want, ${withoutColumn(fit)}.`,
    without(
      fit,
      tied.map((one) => one.name),
    ),
  ];
}

function oneColumn(fit: Summary): Finding {
  const sole = findSoleColumn(fit.model);
  if (!sole) return undefined;
  const pairs = listOf(sole.pairs.map(([g, h]) => `${g + 1} from ${h + 1}`));
  return [
    `The column ${show(sole.name)} alone makes these groups differ: ${pairs}. If that is not the grouping you want, ${withoutColumn(fit)}.`,
    without(fit, [sole.name]),
  ];
}

function fewRows({ parameters, model }: Summary, { prepared: { size } }: Evidence): Finding {
  const columns =
    model.covariates.length + (model.categorical?.length ?? 0) + Number(model.response !== null);
  return (
    (size < parameters || size * columns < VALUES_PER_PARAMETER * parameters) &&
    `The rows are few for the parameters (${Math.round(size)} for ${parameters}), so the sizes and the estimates may change with another sample. Add rows, or cluster on fewer columns.`
  );
}

function repeatedRows(_: Summary, { repeats: { share, byChance, block } }: Evidence): Finding {
  const found =
    share - byChance > REPEATED_SHARE
      ? `${Math.round(100 * share)}% of the rows are repeated copies of other rows`
      : block > 0 && `A few rows are repeated many times, one at least ${block} times`;
  return (
    found && [
      `${found}. Each counts as new evidence, which favours too many groups. If they are duplicates of one record, keep one of each (--distinct).`,
      { distinct: true },
    ]
  );
}

function samplingWeights(_: Summary, { prepared, settings }: Evidence): Finding {
  const totals = settings.weightKind === undefined ? unlikeCounts(prepared.data.weights) : undefined;
  if (!totals) return undefined;
  const sum = totals.sum.toLocaleString('en-US', { maximumFractionDigits: totals.sum < 100 ? 1 : 0 });
  return [
    `The weights of ${counted(totals.rows, 'row')} add up to ${sum}, and count as that many rows, which favours too ${totals.sum > totals.rows ? 'many' : 'few'} groups unless they are counts. If they are sampling weights, set weightKind to sampling (--weight-kind sampling).`,
    { weightKind: 'sampling' },
  ];
}

function emptyGroup({ membership }: Summary): Finding {
  const empty = membership.flatMap((probability, g) => (probability === 0 ? [g] : []));
  return (
    empty.length > 0 &&
    `${numbered(empty)} ${empty.length === 1 ? 'is' : 'are'} the likeliest for no row. Fit fewer groups.`
  );
}

const NOTES: Record<Doubt, (fit: Summary, evidence: Evidence) => Finding> = {
  unconverged,
  'repeated-rows': repeatedRows,
  weights: samplingWeights,
  'few-rows': fewRows,
  'one-group': oneGroup,
  'empty-group': emptyGroup,
  'tied-value': tiedValue,
  'one-column': oneColumn,
  rival: rivalNote,
};

export function doubtsAbout(fit: Summary, evidence: Evidence): (Note & { code: Doubt })[] {
  // The fit of the graph's groups was stopped early, so only doubts about the data bear on them.
  const codes: Doubt[] =
    fit.search.route !== 'columns' ? ['repeated-rows', 'weights'] : (Object.keys(NOTES) as Doubt[]);
  return codes.flatMap((code) => {
    const finding = NOTES[code](fit, evidence);
    if (!finding) return [];
    const [text, remedy] = typeof finding === 'string' ? [finding, null] : finding;
    return { code, text, remedy };
  });
}

/** A fit in plain words and small tables, shared by the terminal and the report. */
import type { CandidateSummary, FitSummary } from '../results/types.js';
import { counted, listOf } from '../errors.js';
import { constraintsOf } from '../model/codes.js';
import { termsOf } from '../model/variables.js';
import type { Component, SavedModel } from '../model/saved/format.js';
import { CLEAR_LEAD } from '../tuning.js';
import { nameOfCriterion } from '../estimate/criteria.js';
import type { ClassTable, Findings } from './findings.js';
import { count, figure, joinWords, shortenAmong } from './text.js';
import type { Grid } from './text.js';
import { isApproximate, rank, rankDistinct } from './ranking.js';
import type { Ranked } from './ranking.js';
import { hasOwnPopulations, membersOf, numbersOf } from '../model/populations.js';
import { headersOf, titleOf, titleOfGroup, unitOf } from './populations/titles.js';

/** A population's line fits a terminal with this many. */
const LISTED_GROUPS = 10;

export const factorsOf = ({ model }: FitSummary): number => model.components[0].factorMean.length;

export const isShown = (candidate: CandidateSummary, summary: FitSummary): boolean =>
  candidate.model === summary.model.model &&
  candidate.groups === summary.model.components.length &&
  candidate.factors === factorsOf(summary);

export const nameOf = ({
  model,
  groups,
  factors,
}: Pick<CandidateSummary, 'model' | 'groups' | 'factors'>): string =>
  `${model} with ${counted(groups, 'group')} and ${counted(factors, 'factor')}`;

export const headline = (summary: FitSummary): string =>
  nameOf({
    model: summary.model.model,
    groups: summary.model.components.length,
    factors: factorsOf(summary),
  });

/** What each of a model's four letters is about, and what U, C and F mean there. */
export const LETTER_GRID: Grid = {
  rows: [
    ['letter', 'U', 'C'],
    ['1: residual variance', "each group's own", 'shared'],
    ['2: loadings', "each group's own", 'shared'],
    ['3: noise', "each group's own", 'shared'],
    ['4: noise by column', 'differs', 'equal'],
  ],
  text: [0, 1, 2],
};

export const LETTER_NOTE =
  'U is unconstrained and C constrained, so UUUU is the most flexible. F as the second letter means that the groups differ only within one common factor space. Without a Gaussian response the first letter makes no difference.';

/** With more degrees of freedom than this, a t is hardly told from a Gaussian. */
const HEAVY_DF = 30;

export const heavyGroups = ({ components }: SavedModel): number =>
  components.filter(({ df, responseDf }) => Math.min(df ?? Infinity, responseDf ?? Infinity) < HEAVY_DF)
    .length;

function describeTails({ model, dfAtBound }: FitSummary): string {
  if (model.tails === 'gaussian') return 'The tails are Gaussian.';
  const [heavy, groups] = [heavyGroups(model), model.components.length];
  const kind = `The tails are Student t${model.tails === 'separate' ? ', apart for the covariates and the response' : ''}`;
  if (dfAtBound)
    return `${kind}. With so few rows for the columns, ν is held at a lower bound, and they may be heavier than it says.`;
  if (heavy === 0) return `${kind}, but nearly Gaussian (ν is ${HEAVY_DF} or more).`;
  return `${kind}, and heavy (ν under ${HEAVY_DF})${heavy < groups ? ` in ${heavy} of the ${groups} groups` : ''}.`;
}

export function describeModel(summary: FitSummary): string {
  const { model, response, family, components, covariates, categorical } = summary.model;
  const numeric = covariates.length > 0;
  const { sharedResidual, loadings, sharedNoise, isotropic } = constraintsOf(model);
  const parts: [string, boolean][] = numeric ? [['noise', sharedNoise]] : [];
  if (factorsOf(summary) > 0)
    parts.unshift([loadings === 'common' ? 'factor space' : 'loadings', loadings !== 'group']);
  const onFactors = summary.slopes === 'factors' && factorsOf(summary) > 0;
  const hasSlopes =
    termsOf(summary.model).length > 0 &&
    (summary.slopes !== 'factors' || (onFactors && !summary.sharedSlopes));
  if (summary.sharedSlopes) parts.push(['slopes on the factors', true]);
  if (response !== null && !family)
    parts.push([onFactors ? "response's noise" : 'residual variance', sharedResidual]);
  const position = loadings === 'common' ? 'position and shape among the factors' : 'mean';
  const [shared, own] = [true, false].map((flag) =>
    parts.filter(([, isShared]) => isShared === flag).map(([name]) => name),
  );
  const within = components.length === 1 ? 'The noise' : sharedNoise ? 'The shared noise' : "A group's noise";
  return [
    components.length > 1 &&
      `Each group has its own ${joinWords([...(numeric ? [position] : []), ...own, ...(categorical ? ['shares of the levels'] : []), ...(response === null ? [] : [hasSlopes ? 'regression' : 'intercept'])])}.`,
    components.length > 1 && shared.length > 0 && `The groups share their ${joinWords(shared)}.`,
    components.length === 1 && loadings === 'common' && 'The mean lies in the space of the factors.',
    summary.slopes === 'shrunk' && 'The slopes are shrunk towards one ridge regression.',
    covariates.length > 1 &&
      `${within} has ${isotropic ? 'one variance for all columns' : 'a variance for each column'}.`,
    (numeric || (response !== null && !family)) && describeTails(summary),
    onFactors &&
      sharedResidual &&
      !family &&
      components.length > 1 &&
      'A residual σ also holds what the covariates leave unknown of the factors, so it can differ between groups.',
  ]
    .filter(Boolean)
    .join(' ');
}

/** Why a lead in the criterion is less than it seems. */
function reservationAbout(
  { search, converged, doubts, model }: FitSummary,
  rival: Ranked,
): string | undefined {
  if (search.ending === 'stopped') return 'the search was stopped';
  if (search.ending === 'populations')
    return "groups that only follow a population's shape change with the seed";
  if (search.ending !== 'settled') return 'other sizes may fit better';
  if (!converged || !rival.converged) return `${converged ? 'that' : 'the chosen'} fit did not converge`;
  if (doubts.includes('repeated-rows')) return 'many rows are repeated';
  if (doubts.includes('weights')) return 'the weights may not be counts';
  if (doubts.includes('one-group') && model.components.length > 1) return 'one group fits better';
  if (doubts.includes('tied-value')) return 'it rests on tied values';
  return doubts.includes('few-rows') ? 'the rows are few' : undefined;
}

/** How near the runners-up are. By the usual rule of thumb, under 2 points is no evidence and over 10 is strong. */
export function describeMargin(summary: FitSummary): string {
  const all = rankDistinct(summary);
  const ranked = all.filter((one) => !isApproximate(one));
  const criterion = nameOfCriterion(summary.criterion);
  const [best, second, dropped] = [ranked[0], ranked.at(1), all.at(1)];
  // Shrinking changes the fit's own criterion, but candidates are compared as they were searched.
  const behind = rank(summary).find((one) => isShown(one, summary))?.behind ?? 0;
  if (behind > 0)
    return `This is not the best fit: it is ${behind.toFixed(1)} ${criterion} points behind ${nameOf(best)}.`;
  if (summary.search.route !== 'columns')
    return 'This fit was chosen for its populations, and not by the criterion. Its groups only follow their shapes, and change with the seed.';
  if (!second)
    return dropped
      ? `No other candidate was finished. The nearest, ${nameOf(dropped)}, was dropped at an estimated ${Math.abs(dropped.behind).toFixed(0)} ${criterion} points ${dropped.behind < 0 ? 'ahead' : 'behind'}.`
      : 'There is no other sound fit to compare it with.';
  const verdict = (rival: Ranked): string => {
    if (rival.behind < 2) return 'too close to call';
    const reservation = reservationAbout(summary, rival);
    if (reservation) return `a lead that may not hold, since ${reservation}`;
    return rival.behind < CLEAR_LEAD ? 'a modest lead' : 'a clear lead';
  };
  const other = ranked.find(({ groups }) => groups !== best.groups);
  const sizes =
    other && other !== second
      ? ` The best finished one with another number of groups (${other.groups}) is ${other.behind.toFixed(1)} behind${verdict(other) === verdict(second) ? '' : `: ${verdict(other)}`}.`
      : '';
  return `The ${second === dropped ? 'runner-up' : 'next finished fit'}, ${nameOf(second)}, is ${second.behind.toFixed(1)} ${criterion} points behind: ${verdict(second)}.${sizes}`;
}

export const describeCertainty = ({ relativeEntropy, entropy }: FitSummary): string =>
  `Share counts the rows assigned to a group, and proportion is its weight in the mixture. Membership is the mean probability that a group's rows belong to it. The entropy is ${entropy.toFixed(1)}, and the relative entropy ${relativeEntropy.toFixed(2)}, where 1 means that every row's group is certain.`;

export function describeSearch({ candidates }: FitSummary): string {
  const tally = (['degenerate', 'skipped'] as const).map(
    (status) => [candidates.filter((one) => one.status === status).length, status] as const,
  );
  return [
    counted(candidates.length, 'candidate'),
    ...tally.filter(([total]) => total > 0).map(([total, status]) => `${count(total)} ${status}`),
  ].join(', ');
}

export const describeAgreement = ({ agreement, model }: FitSummary): string =>
  agreement
    ? `The fit was made with ${agreement.seeds} seeds. Their ${unitOf(model)}s agree with an adjusted Rand index of ${agreement.ari.toFixed(2)}, where 1 is perfect. "Together" is the share of a ${unitOf(model)}'s rows that another seed keeps in one.`
    : '';

const togetherIn = ({ populations: { together } }: Findings, number: number): string | null =>
  together ? (together.at(number)?.toFixed(2) ?? '–') : null;

/** A group's share of the rows, by count. Its mixing proportion also counts rows that only partly belong to it. */
export const shareOf = ({ sizes, rows }: Pick<Findings, 'sizes' | 'rows'>, g: number): string =>
  `${((100 * sizes[g]) / rows).toFixed(1)}%`;

export function populationGrid(findings: Findings): Grid {
  const {
    summary: { model },
    rows,
    populations: { sizes, together },
  } = findings;
  const members = membersOf(model);
  const lines = numbersOf(model).map((number, k) => [
    titleOf(model, number),
    count(sizes[k]),
    shareOf({ sizes, rows }, k),
    ...[togetherIn(findings, number)].filter((cell) => cell !== null),
    listOf(
      members[k].map((g) => String(g + 1)),
      LISTED_GROUPS,
    ),
  ]);
  const header = ['population', 'rows', 'share', ...(together ? ['together'] : []), 'groups'];
  return { rows: [header, ...lines], text: [0, header.length - 1] };
}

/** A table that stands ahead of the held-out error goes without the R² of the training rows. */
export function groupGrid(findings: Findings, withRSquared = true): Grid {
  const { summary, sizes, outliers } = findings;
  const { model } = summary;
  const { components } = model;
  const columns: [string, (component: Component, g: number) => string | null][] = [
    ['group', (_, g) => titleOfGroup(model, g)],
    ['population', ({ population = 0 }) => (hasOwnPopulations(model) ? titleOf(model, population) : null)],
    ['rows', (_, g) => count(sizes[g])],
    ['share', (_, g) => shareOf(findings, g)],
    ['proportion', ({ proportion }) => (proportion < 0.001 ? figure(proportion, 2) : proportion.toFixed(3))],
    ['membership', (_, g) => (components.length > 1 ? summary.membership[g].toFixed(2) : null)],
    ['stability', (_, g) => (components.length > 1 ? (summary.stability?.[g].toFixed(2) ?? null) : null)],
    ['together', (_, g) => (hasOwnPopulations(model) ? null : togetherIn(findings, g))],
    ['outliers', (_, g) => count(outliers[g])],
    ['ν', ({ df }) => df?.toFixed(1) ?? null],
    ['response ν', ({ responseDf }) => responseDf?.toFixed(1) ?? null],
    [
      'residual σ',
      ({ residualVariance }) => (residualVariance === null ? null : figure(Math.sqrt(residualVariance))),
    ],
    [
      summary.heldOut ? 'training R²' : 'R²',
      (_, g) => (withRSquared ? (summary.rSquared?.[g].toFixed(2) ?? null) : null),
    ],
  ];
  const used = columns.filter(([, cell]) => cell(components[0], 0) !== null);
  return {
    rows: [
      used.map(([title]) => title),
      ...components.map((component, g) => used.map(([, cell]) => cell(component, g) ?? '')),
    ],
    text: [0],
  };
}

export function candidateGrid(ranked: Ranked[], { criterion }: FitSummary): Grid {
  const hasAri = ranked.some(({ ari }) => ari !== undefined);
  const remark = ({ converged, slopes, sharedSlopes, status }: Ranked): string =>
    [
      slopes === 'factors' && (sharedSlopes ? 'shared slopes' : 'factor slopes'),
      status === 'ok' ? !converged && 'not converged' : 'dropped',
    ]
      .filter(Boolean)
      .join(', ');
  const rows = ranked.map((one) => [
    one.model,
    String(one.groups),
    String(one.factors),
    count(one.parameters),
    one.logLik?.toFixed(2) ?? '',
    ...[one.criterionValue, one.behind].map((value) =>
      isApproximate(one) ? `≈${value.toFixed(0)}` : value.toFixed(1),
    ),
    ...(hasAri ? [one.ari?.toFixed(2) ?? ''] : []),
    remark(one),
  ]);
  return {
    rows: [
      [
        'model',
        'groups',
        'factors',
        'parameters',
        'log-likelihood',
        nameOfCriterion(criterion),
        'behind',
        ...(hasAri ? ['ARI'] : []),
        '',
      ],
      ...rows,
    ],
    text: [0, 7 + Number(hasAri)],
  };
}

export function classGrid({ classes, otherClasses }: ClassTable, model: SavedModel): Grid {
  const rest = otherClasses > 0 ? [[`${count(otherClasses)} more`, ...classes[0].counts.map(() => '')]] : [];
  const [header, names] = [['class', ...headersOf(model)], classes.map(({ name }) => name)];
  return {
    rows: [
      header,
      ...classes.map(({ name, counts }) => [shortenAmong(names, name), ...counts.map(count)]),
      ...rest,
    ],
    text: [0],
  };
}

/** A fit, for the terminal. */
import { counted } from '../errors.js';
import { termsOf } from '../model/variables.js';
import type { Findings } from '../report/findings.js';
import { capitalised, duration, joinWords, shorten } from '../report/text.js';
import { describeBootstrap, intervalGrid } from '../report/uncertainty.js';
import {
  describeColumns,
  describeInputs,
  describeRatios,
  describeRegression,
  levelGrid,
  nameOfRegression,
} from '../report/variables.js';
import {
  agreementGrid,
  candidateGrid,
  describeMargin,
  describeModel,
  describeSearch,
  groupGrid,
  groupName,
  headline,
  populationGrid,
} from '../report/words.js';
import { bestByGroups, isApproximate, rankDistinct } from '../report/ranking.js';
import type { Grid } from '../report/text.js';
import { nameOfCriterion } from '../estimate/criteria.js';
import { byPopulation, describeRoute, unitOf } from '../report/populations/summary.js';
import { hasMerges } from '../results/populations.js';
import {
  ON_IMPORTANCE,
  describeFolds,
  describePredictiveModel,
  errorGrid,
  importanceGrid,
  isForPrediction,
} from '../report/held-out.js';
import { describePreprocessing } from '../report/preprocessing.js';
import { linkOf } from '../model/families.js';
import { ON_COMPARISONS, comparisonGrid, describeComparison } from '../report/comparisons.js';

const RUNNERS_UP = 4;
const TERMS = 3;
/** Slopes or means for each group. */
const INTERVALS = 5;
/** The table of levels fits a terminal with this many. */
const GROUPS = 6;
const LEVELS = 12;

export const wrap = (text: string, indent = ''): string =>
  text.replace(/(\S.{0,87}|\S+)(\s+|$)/g, `${indent}$1\n`).trimEnd();

export function layOut({ rows, text }: Grid): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    text.includes(column) ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => `  ${row.map(pad).join('  ')}`.trimEnd()).join('\n');
}

const joined = (blocks: (string[] | false | null | undefined)[]): string =>
  `${blocks.flatMap((block) => (block ? block.join('\n') : [])).join('\n\n')}\n`;

function heldOutBlock({ summary }: Findings): string[] | undefined {
  const { heldOut, model } = summary;
  return (
    heldOut && [
      `Predicting ${shorten(model.response ?? '', 60)} on rows held out`,
      layOut(errorGrid(heldOut)),
      wrap(describeFolds(heldOut, summary), '  '),
    ]
  );
}

function summarisePrediction(findings: Findings, seconds: number): string {
  const { summary, rows } = findings;
  return joined([
    heldOutBlock(findings),
    summary.importance?.length !== 0 && [
      'How much each column matters',
      layOut(importanceGrid(summary, LEVELS)),
      wrap(ON_IMPORTANCE, '  '),
    ],
    [
      `Fitted to ${counted(rows, 'row')} and ${describeColumns(summary.model)}, in ${duration(seconds)}`,
      wrap(`${describePredictiveModel(summary)} ${describePreprocessing(summary.model)}`.trim(), '  '),
    ],
  ]);
}

export function summarise(findings: Findings, seconds: number, listsCandidates = false): string {
  if (isForPrediction(findings.summary)) return summarisePrediction(findings, seconds);
  const {
    summary,
    rows,
    nextCommand,
    populations: { sizes, agreement },
  } = findings;
  const [merged, unit, route] = [hasMerges(summary), unitOf(summary), describeRoute(summary)];
  const { model, intervals } = summary;
  const { components, response } = model;
  const levels = levelGrid(byPopulation(summary).model, GROUPS, LEVELS, unit);
  const ranked = rankDistinct(summary);
  const bySize = bestByGroups(ranked);
  const criterion = nameOfCriterion(summary.criterion);
  const link = linkOf(model);
  const byGroup = (describe: typeof describeRegression): string =>
    layOut({
      rows: components.map((one, g) => [
        `group ${groupName(one, g)}:`,
        summary.zeroGroups?.includes(g) ? 'a group of zeros' : describe(model, one, TERMS),
      ]),
      text: [0, 1],
    });
  const isSearched = summary.search.route === 'columns';
  const finished = ranked.filter((one) => !isApproximate(one));
  return joined([
    [
      `${summary.partial ? 'PARTIAL RESULT: ' : ''}${counted(sizes.length, unit)} in ${counted(rows, 'row')}`,
      ...(merged
        ? [wrap(route, '  '), layOut(populationGrid(findings))]
        : [layOut(groupGrid(findings, !summary.heldOut))]),
    ],
    heldOutBlock(findings),
    !merged &&
      summary.heldOut &&
      summary.rSquared && [
        wrap(
          `On the training rows, R² within the ${components.length > 1 ? 'groups' : 'group'} is ${joinWords(summary.rSquared.map((one) => one.toFixed(2)))}.`,
        ),
      ],
    merged && isSearched && ['Groups', layOut(groupGrid(findings))],
    [
      `${headline(summary)}, on ${counted(rows, 'row')} and ${describeColumns(model)}`,
      wrap(`${merged ? '' : route} ${describeInputs(findings)}`.trim(), '  '),
      ...(isSearched ? [wrap(describeModel(summary), '  ')] : []),
      `  log-likelihood ${summary.logLik.toFixed(2)}, ${counted(summary.parameters, 'parameter')}, ${criterion} ${summary[summary.criterion].toFixed(2)}`,
      `  ${summary.converged ? 'converged' : isSearched ? 'NOT converged' : 'stopped early on purpose'}; ${duration(seconds)} on ${summary.backend}`,
      ...(isSearched && finished.length > 1 ? [wrap(describeMargin(summary), '  ')] : []),
    ],
    listsCandidates && [
      `Best of ${describeSearch(summary)} (a smaller ${criterion} is better${ranked.some(isApproximate) ? '; ≈ is an estimate' : ''})`,
      layOut(candidateGrid(ranked.slice(0, 1 + RUNNERS_UP), summary)),
    ],
    listsCandidates &&
      bySize.length > 1 && ['Best for each number of groups', layOut(candidateGrid(bySize, summary))],
    model.categorical !== undefined && [
      `Shares of the levels${levels.others > 0 ? ' (those that differ most)' : ''}`,
      layOut(levels),
    ],
    response !== null && [
      `${capitalised(nameOfRegression(model))}${termsOf(model).length > TERMS ? ' (strongest terms)' : ''}`,
      byGroup(describeRegression),
    ],
    link &&
      termsOf(model).length > 0 && [
        `${capitalised(link.words.ratio)}s, for one unit`,
        byGroup(describeRatios),
      ],
    intervals && [
      `Intervals${(response === null ? model.covariates : termsOf(model)).length > INTERVALS ? ' (parameters.csv has all)' : ''}`,
      layOut(intervalGrid(summary, intervals, INTERVALS)),
      wrap(describeBootstrap(intervals), '  '),
    ],
    ...(summary.comparisons ?? []).map((one, at, all) => [
      `${shorten(one.column, 60)}, by ${unit}`,
      layOut(comparisonGrid(one, unit)),
      wrap(`${describeComparison(one)} ${at === all.length - 1 ? ON_COMPARISONS : ''}`.trim(), '  '),
    ]),
    agreement && [`Known classes: ARI ${agreement.ari.toFixed(2)}`, layOut(agreementGrid(agreement, unit))],
    nextCommand !== undefined && ['Other sizes may fit better. To go on:', `  ${nextCommand}`],
  ]);
}

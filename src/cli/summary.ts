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
  candidateGrid,
  classGrid,
  describeAgreement,
  describeMargin,
  describeModel,
  describeSearch,
  groupGrid,
  headline,
  populationGrid,
} from '../report/words.js';
import { bestByGroups, isApproximate, rankDistinct } from '../report/ranking.js';
import type { Grid } from '../report/text.js';
import { nameOfCriterion } from '../estimate/criteria.js';
import { hasOwnPopulations } from '../model/populations.js';
import type { SavedModel } from '../model/saved/format.js';
import { cutOf } from '../report/populations/cut.js';
import { profilesOf } from '../report/populations/profiles.js';
import { marksOf } from '../report/populations/sentences.js';
import { byPopulation, describeRoute } from '../report/populations/summary.js';
import { headersOf, titleOfGroup, unitOf } from '../report/populations/titles.js';
import {
  conditionGrid,
  describeConditionTest,
  describeShares,
  sampleShares,
  shareGrid,
  shownComparisons,
} from '../report/shares.js';
import type { AcrossPopulations } from '../results/types.js';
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

type Block = string[] | false | null | undefined;

export const joined = (blocks: Block[]): string =>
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

function markerBlock(findings: Findings): Block {
  const cut = cutOf(findings, profilesOf(findings.summary).profiles);
  const lines = cut.titles.map((title, k) => {
    const marks = marksOf(cut, k);
    return `  ${title}: ${marks.length > 0 ? marks.join(', ') : 'near the average in every single column'}`;
  });
  return (
    lines.length > 1 && [`What sets each ${cut.unit} apart (its mean against that of the others)`, ...lines]
  );
}

/** The shares of the samples, their tests, and the other columns of `compare`. */
export function acrossBlocks(across: AcrossPopulations, model: SavedModel): Block[] {
  const unit = unitOf(model);
  return [
    ...sampleShares(across).map((one) => [
      `Each ${unit}'s share of each ${shorten(one.column, 60)}`,
      layOut(shareGrid(one, model)),
      wrap(describeShares(one), '  '),
    ]),
    ...(across.conditionTests ?? []).map((test) => [
      `The shares of each ${shorten(test.column, 40)}, by ${shorten(test.by, 40)}`,
      layOut(conditionGrid(test, model)),
      wrap(describeConditionTest(test, model), '  '),
    ]),
    ...shownComparisons(across).map((one, at, all) => [
      `${shorten(one.column, 60)}, by ${unit}`,
      layOut(comparisonGrid(one, model)),
      wrap(`${describeComparison(one)} ${at === all.length - 1 ? ON_COMPARISONS : ''}`.trim(), '  '),
    ]),
  ];
}

const classBlock = ({ populations: { classTable }, summary }: Findings): Block =>
  classTable && [
    `Known classes: ARI ${classTable.ari.toFixed(2)}`,
    layOut(classGrid(classTable, summary.model)),
  ];

const headlineOf = ({ summary, populations, rows }: Findings): string =>
  `${summary.partial ? 'PARTIAL RESULT: ' : ''}${counted(populations.sizes.length, unitOf(summary.model))} in ${counted(rows, 'row')}`;

function summariseRefinement(findings: Findings, parts: Findings['summary'], seconds: number): string {
  const { summary } = findings;
  return joined([
    [headlineOf(findings), wrap(describeRoute(findings), '  '), layOut(populationGrid(findings))].filter(
      Boolean,
    ),
    markerBlock(findings),
    [`That population's rows were fitted as ${headline(parts)}, in ${duration(seconds)} on ${parts.backend}`],
    ...acrossBlocks(summary, summary.model),
    classBlock(findings),
  ]);
}

export function summarise(findings: Findings, seconds: number, listsCandidates = false): string {
  if (isForPrediction(findings.summary)) return summarisePrediction(findings, seconds);
  const { summary, rows, nextCommand, refinement } = findings;
  if (refinement) return summariseRefinement(findings, refinement.summary, seconds);
  const { model, intervals } = summary;
  const [merged, route] = [hasOwnPopulations(model), describeRoute(findings)];
  const { components, response } = model;
  const levels = levelGrid(byPopulation(summary).model, headersOf(model).slice(0, GROUPS), LEVELS);
  const ranked = rankDistinct(summary);
  const bySize = bestByGroups(ranked);
  const criterion = nameOfCriterion(summary.criterion);
  const link = linkOf(model);
  const byGroup = (describe: typeof describeRegression): string =>
    layOut({
      rows: components.map((one, g) => [
        `group ${titleOfGroup(model, g)}:`,
        summary.zeroGroups?.includes(g) ? 'a group of zeros' : describe(model, one, TERMS),
      ]),
      text: [0, 1],
    });
  const isSearched = summary.search.route === 'columns';
  const finished = ranked.filter((one) => !isApproximate(one));
  return joined([
    [
      headlineOf(findings),
      ...(merged
        ? [wrap(route, '  '), layOut(populationGrid(findings))]
        : [layOut(groupGrid(findings, !summary.heldOut))]),
      ...(summary.agreement ? [wrap(describeAgreement(summary), '  ')] : []),
    ],
    markerBlock(findings),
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
    ...acrossBlocks(summary, model),
    classBlock(findings),
    nextCommand !== undefined && ['Other sizes may fit better. To go on:', `  ${nextCommand}`],
  ]);
}

/** Intervals and tests, in words and small tables. */
import { SIGNIFICANCE } from '../tuning.js';
import { shortName } from './columns.js';
import { titleOfGroup } from './populations/titles.js';
import type { FitSummary, GroupTests, Intervals } from '../results/types.js';
import { counted } from '../errors.js';
import { linkOf, ratioOf } from '../model/families.js';
import type { Interval } from '../model/intervals.js';
import { termsOf } from '../model/variables.js';
import { figure } from './text.js';
import { strongestTerms } from './variables.js';
import type { Grid } from './text.js';

export const percent = (level: number): string => `${Number((100 * level).toPrecision(6))}%`;

/** The interval of e^β, with the delta method's standard error. */
export const ratiosOf = ({ estimate, se, lower, upper }: Interval): Interval => ({
  estimate: ratioOf(estimate),
  se: ratioOf(estimate + Math.log(se)),
  lower: ratioOf(lower),
  upper: ratioOf(upper),
});

export const span = ({ lower, upper }: Interval): string => `${figure(lower)} to ${figure(upper)}`;

export const describeBootstrap = ({ level, refits, failed }: Intervals): string =>
  `The ${percent(level)} intervals are from ${counted(refits, 'refit')} with random row weights${failed > 0 ? ` (${failed} more failed)` : ''}, and take the model and its sizes as given. Stability is how much of a group its refits keep: 1 is all, and under 0.75 is doubtful.`;

/** For each group: its proportion, and its intercept, `most` strongest slopes and residual variance; without a response, its first means. */
export function intervalGrid({ model }: FitSummary, { level, components }: Intervals, most: number): Grid {
  const [terms, link] = [termsOf(model), linkOf(model)];
  const rows = components.flatMap(({ proportion, mean, intercept, slopes, residualVariance }, g) => {
    const lines: [string, Interval | null | undefined][] = [
      ['proportion', proportion],
      ...(slopes ? [] : mean.slice(0, most)).map((one, j): [string, Interval] => [
        `mean of ${shortName(model, model.covariates[j])}`,
        one,
      ]),
      ['intercept', intercept],
      ...strongestTerms(model, model.components[g], most).map((at): [string, Interval | undefined] => [
        shortName(model, terms[at].name),
        slopes?.[at],
      ]),
      ['residual variance', residualVariance],
    ];
    return lines.flatMap(([name, one], at) =>
      one
        ? [
            [
              at === 0 ? titleOfGroup(model, g) : '',
              name,
              figure(one.estimate),
              figure(one.se),
              span(one),
              ...(link ? [slopes?.includes(one) ? span(ratiosOf(one)) : ''] : []),
            ],
          ]
        : [],
    );
  });
  return {
    rows: [
      [
        'group',
        'parameter',
        'estimate',
        'standard error',
        `${percent(level)} interval`,
        ...(link ? [link.words.ratio] : []),
      ],
      ...rows,
    ],
    text: [0, 1],
  };
}

export const testGrid = ({ tests }: GroupTests): Grid => ({
  rows: [
    ['groups', 'against', '2 × log ratio', 'p', 'replicates'],
    ...tests.map(({ groups, against, statistic, p, replicates }) => [
      String(groups),
      String(against),
      statistic.toFixed(2),
      figure(p),
      String(replicates),
    ]),
  ],
  text: [],
});

export function describeTests({ tests, model, factors, partial }: GroupTests): {
  heading: string;
  conclusion: string;
} {
  const heading = `${partial ? 'PARTIAL RESULT: ' : ''}Bootstrap likelihood-ratio tests of ${model} with ${counted(factors, 'factor')}`;
  const kept = tests.find(({ p }) => p > SIGNIFICANCE);
  const level = `At the ${percent(SIGNIFICANCE)} level`;
  if (kept && 1 / (kept.replicates + 1) > SIGNIFICANCE)
    return {
      heading,
      conclusion: `The test of ${kept.groups} against ${kept.against} has too few replicates to decide.`,
    };
  const verdict = kept
    ? `${level}, the fewest groups that are not rejected are ${kept.groups}.`
    : `${level}, every test rejects, so the data need at least ${counted(tests[tests.length - 1].groups + 1, 'group')}.`;
  return {
    heading,
    conclusion: `${verdict} A further group may also stand for a misfit of the model, such as skew.`,
  };
}

/** The finished candidates' criterion, with a line for each model and a column for each pair of sizes. */
import { counted } from '../../errors.js';
import { nameOfCriterion } from '../../estimate/criteria.js';
import { MODEL_CODES } from '../../model/codes.js';
import type { CandidateSummary, FitSummary } from '../../results/types.js';
import { isShown } from '../words.js';
import { linesCsv, markdownTable } from './text-files.js';

interface Crossed {
  readonly sizes: Pick<CandidateSummary, 'groups' | 'factors'>[];
  readonly lines: { model: string; cells: (CandidateSummary | undefined)[] }[];
}

/** A grid has all its models and sizes. A search that found the sizes has those that it finished. */
function crossed({ candidates, search }: FitSummary): Crossed {
  const listed = search.method === 'grid' ? candidates : candidates.filter(({ status }) => status === 'ok');
  const sizes = [...new Map(listed.map((one) => [`${one.groups}/${one.factors}`, one])).values()];
  const lines = MODEL_CODES.flatMap((model) => {
    const own = listed.filter((one) => one.model === model);
    const cells = sizes.map(({ groups, factors }) =>
      own.find((one) => one.groups === groups && one.factors === factors),
    );
    return own.length > 0 ? { model, cells } : [];
  });
  return { sizes, lines };
}

/** A cell is empty where there is no finished fit. */
export function criteriaCsv(summary: FitSummary): Iterable<string> {
  const { sizes, lines } = crossed(summary);
  return linesCsv(
    ['model', ...sizes.map(({ groups, factors }) => `${summary.criterion}_G${groups}_q${factors}`)],
    lines.map(({ model, cells }) => [model, ...cells.map((one) => one?.[summary.criterion])]),
  );
}

/** With known classes, a second table has each candidate's adjusted Rand index. */
export function criteriaMarkdown(summary: FitSummary): Iterable<string> {
  const { criterion, candidates } = summary;
  const { sizes, lines } = crossed(summary);
  const header = ['Model', ...sizes.map(({ groups, factors }) => `G = ${groups}, q = ${factors}`)];
  function table(textOf: (one: CandidateSummary) => string | undefined, caption: string): string {
    const cell = (one: CandidateSummary | undefined): string => (one && textOf(one)) ?? '–';
    const rows = [header, ...lines.map(({ model, cells }) => [model, ...cells.map(cell)])];
    const isBold = (line: number, column: number): boolean =>
      column > 0 && lines[line].cells.slice(column - 1, column).some((one) => one && isShown(one, summary));
    return markdownTable({ rows, text: [0] }, caption, isBold);
  }
  const dropped = candidates.filter(({ approximateCriterion }) => approximateCriterion !== null).length;
  const caption = [
    `${nameOfCriterion(criterion)} by model, groups (G) and factors (q). A smaller value is better, and the chosen fit is in bold. A dash is a candidate without a finished fit; candidates.csv gives the reason.`,
    dropped > 0 &&
      `The search dropped ${counted(dropped, 'candidate')} early, which --search full would fit.`,
  ];
  return [
    table((one) => one[criterion]?.toFixed(1), caption.filter(Boolean).join(' ')),
    ...(candidates.some(({ ari }) => ari !== undefined)
      ? [
          '\n',
          table(
            ({ ari }) => ari?.toFixed(2),
            "The adjusted Rand index of each candidate's groups against the known classes.",
          ),
        ]
      : []),
  ];
}

/** A report's text, with or without a browser, and its figures. */
import { emptyDocument } from '#dom';
import { contentOf } from './content.js';
import { WIDTH, reportDocument } from './document.js';
import { fileOfFigure } from './figures.js';
import type { Findings } from './findings.js';
import type { Fitted } from './fitted.js';

export const writeReport = async (fitted: Fitted, findings: Findings): Promise<string> =>
  reportDocument(await contentOf(fitted, findings), emptyDocument());

/** The figures of a report's text, by the names of their files. They are numbered in the report's order. */
export function figuresIn(report: string): Record<`figure-${string}.svg`, string[]> {
  const body = emptyDocument().createElement('div');
  body.innerHTML = report.slice(report.indexOf('<main>'), report.indexOf('</main>'));
  const files = [...body.querySelectorAll('figure:has(svg.plot)')].map((figure, at) => {
    const [name, svg] = fileOfFigure(figure, WIDTH);
    return [`figure-${at + 1}-${name}.svg`, [svg]] as [`figure-${string}.svg`, string[]];
  });
  return Object.fromEntries(files);
}

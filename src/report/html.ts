/** HTML in which everything interpolated is text, unless it is itself `Html`. */
import { printable } from './text.js';
import type { Grid } from './text.js';

export class Html {
  constructor(readonly markup: string) {}
}

type Content = Html | string | number | false | undefined | Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(render).join('');
  return content === false || content === undefined
    ? ''
    : printable(String(content)).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

export const html = (parts: TemplateStringsArray, ...contents: Content[]): Html =>
  new Html(parts.map((part, at) => part + render(contents[at])).join(''));

/** `first` replaces the first cell of each row. */
export function tableOf(
  { rows: [header, ...body], text }: Grid,
  label: string,
  first?: (cell: string, row: number) => Html,
): Html {
  const align = (column: number): string => (text.includes(column) ? 'text' : 'number');
  const line = (cells: string[], row: number): Html =>
    html`<tr>${cells.map((cell, column) => (column === 0 ? html`<th scope="row" class="text">${first?.(cell, row) ?? cell}</th>` : html`<td${text.includes(column) && html` class="text"`}>${cell}</td>`))}</tr>`;
  return html`<div class="scroll" tabindex="0" role="region" aria-label="${label}"><table><thead><tr>${header.map((cell, column) => html`<th scope="col" class="${align(column)}">${cell}</th>`)}</tr></thead><tbody>${body.map(line)}</tbody></table></div>`;
}

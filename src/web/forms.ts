/** The preview of the data, and the options that the forms hold. */
import { parseRounding, parseSizes } from '../api/typed-options.js';
import type { FitOptions } from '../api/types.js';
import { counted } from '../errors.js';
import type { ReadOptions } from '../files/options.js';
import { html } from '../report/html.js';
import { count, shorten } from '../report/text.js';
import { element, fill, part } from './dom.js';
import type { Preview } from './protocol.js';

const MOST_COLUMNS = 60;
const ROLES = ['response', 'truth', 'id', 'weights', 'labels'] as const;

/** The numeric columns beyond the preview, which have no boxes. */
let unshown: string[] = [];

export const formatForm = element('format', HTMLFormElement);
export const optionsForm = element('options', HTMLFormElement);

/** A field's text; undefined if it is empty. */
function reader(form: HTMLFormElement): (name: string) => string | undefined {
  const values = new FormData(form);
  return (name) => (values.get(name) as string | null) || undefined;
}

const list = (text = ''): string[] =>
  text
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);
const boxes = (): HTMLInputElement[] => [...part('preview').querySelectorAll('input')];

export function formatOptions(): ReadOptions {
  const field = reader(formatForm);
  const [header, skip] = [field('header'), field('skip')];
  return {
    delimiter: field('delimiter'),
    decimal: field('decimal') as ReadOptions['decimal'],
    header: header === undefined ? undefined : header === 'yes',
    skip: skip === undefined ? undefined : Number(skip),
    encoding: field('encoding'),
    sheet: field('sheet'),
    na: list(field('na')),
  };
}

export function readOptions(): ReadOptions {
  const field = reader(optionsForm);
  const free = boxes().filter((box) => !box.disabled);
  const valuesOf = (kind: string, checked: boolean): string[] =>
    free.filter((box) => box.dataset.kind === kind && box.checked === checked).map((box) => box.value);
  const ticked = valuesOf('number', true);
  const unticked = free.filter((box) => box.defaultChecked && !box.checked).map((box) => box.value);
  const overruled = free.some((box) => box.dataset.kind === 'number' && box.checked && !box.defaultChecked);
  const categorical = [...valuesOf('text', true), ...list(field('categorical'))];
  const predictors = list(field('predictors'));
  const ignore = [
    ...unticked.filter((name) => ![...categorical, ...predictors].includes(name)),
    ...list(field('ignore')),
  ];
  // A predictor is clustered on only if it is listed as a covariate too, as its tick says.
  const listed = overruled || predictors.length > 0 || (ticked.length === 0 && unshown.length === 0);
  const roles = ROLES.map(field);
  const covariates = [...ticked, ...unshown].filter(
    (name) => ![...roles, ...ignore, ...categorical].includes(name),
  );
  return {
    ...formatOptions(),
    ...Object.fromEntries(ROLES.map((role) => [role, field(role)])),
    ignore,
    categorical,
    covariates: listed ? covariates : undefined,
    predictors: predictors.length > 0 ? predictors : undefined,
    missing: field('missing') as ReadOptions['missing'],
  };
}

/** The library checks the values. */
export function fitOptions(): FitOptions {
  const field = reader(optionsForm);
  const sizes = (name: 'groups' | 'factors'): number[] | undefined =>
    field(name)?.trim() ? parseSizes(name, field(name) ?? '') : undefined;
  const models = list(field('models')?.toUpperCase());
  return {
    groups: sizes('groups'),
    factors: sizes('factors'),
    models: models.length === 0 || models[0] === 'ALL' ? undefined : models,
    ...Object.fromEntries(
      ['weightKind', 'tails', 'slopes', 'criterion', 'search', 'backend'].map((name) => [name, field(name)]),
    ),
    rounding: field('rounding')?.trim() ? parseRounding(field('rounding') ?? '') : undefined,
    standardize: field('standardize') === 'yes',
    budget: field('budget') === undefined ? undefined : Number(field('budget')),
    seed: Number(field('seed') ?? 1),
  } as FitOptions;
}

/** A column with a role is no covariate, so its box is cleared and locked. */
export function markRoles(): void {
  const taken = ROLES.map(reader(optionsForm));
  for (const box of boxes()) {
    const locked = taken.includes(box.value);
    if (locked !== box.disabled) [box.checked, box.disabled] = [!locked && box.defaultChecked, locked];
  }
}

export function showPreview(name: string, { rows, columns, notices }: Preview, roles: ReadOptions): void {
  const shown = columns.slice(0, MOST_COLUMNS);
  unshown = columns.slice(MOST_COLUMNS).flatMap((column) => (column.kind === 'number' ? [column.name] : []));
  const headers = shown.map(({ name: title, kind, usable, missing }) => {
    const box =
      usable !== undefined &&
      html`<input type="checkbox" value="${title}" data-kind="${usable}" ${kind === 'number' && 'checked'} /> `;
    return html`<th scope="col" class="${kind === 'number' ? 'number' : 'text'}"><label>${box}${shorten(title, 22)}</label><small>${kind}${missing > 0 && kind !== 'empty' && `, ${count(missing)} missing`}</small></th>`;
  });
  const lines = shown[0].cells.map(
    (_, row) =>
      html`<tr>${shown.map(({ cells, kind }) => html`<td class="${kind === 'number' ? 'number' : 'text'}">${shorten(cells[row], 20)}</td>`)}</tr>`,
  );
  fill(
    part('preview'),
    html`<p><strong>${name}</strong> has ${counted(rows, 'row')} and ${counted(columns.length, 'column')}. The ticked columns are clustered on; a ticked text column counts as categories.${columns.length > MOST_COLUMNS && ` Only the first ${MOST_COLUMNS} are shown; the other numeric ones are used too.`}</p>
      <div class="scroll" tabindex="0" role="region" aria-label="The first rows"><table><thead><tr>${headers}</tr></thead><tbody>${lines}</tbody></table></div>
      ${notices.map((notice) => html`<p class="small">${notice}</p>`)}`,
  );
  for (const select of optionsForm.querySelectorAll<HTMLSelectElement>('select[data-columns]')) {
    const eligible = columns.filter(({ usable }) => select.dataset.columns === 'any' || usable === 'number');
    select.replaceChildren(
      new Option('None', ''),
      ...eligible.map((column) => new Option(shorten(column.name, 40), column.name)),
    );
    select.value = roles[select.name as (typeof ROLES)[number]] ?? '';
  }
  markRoles();
}

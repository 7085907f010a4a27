/** The preview: a line for each column, on which its role is chosen. */
import type { Roles } from '../files/selection/selection.js';
import { html } from '../report/html.js';
import type { Html } from '../report/html.js';
import { count, shorten } from '../report/text.js';
import { element, fill, part } from './dom.js';
import type { Preview } from './protocol.js';

/** More columns than this are reached through the search field. */
const MOST_LINES = 100;
const SHOWN_CELLS = 4;

/** Each with its name on the page, and what it does. */
const ROLES = {
  covariate: ['Cluster on', 'The groups are found from these columns, as numbers.'],
  category: ['Cluster on, as categories', 'The same, for text or for numbers that are codes.'],
  response: [
    'Response',
    'Each group gets its own regression for this column: numbers, counts, or two words.',
  ],
  predictor: ['Predictor only', 'Is in that regression, but does not shape the groups by itself.'],
  exposure: ['Exposure', 'Multiplies the mean of a response that is a count, as the time at risk does.'],
  compare: [
    'Compare across populations',
    'Is not clustered on. Each population gets its mean or shares, with a test. Use it for samples and their conditions too.',
  ],
  truth: [
    'Check the groups against',
    'Known classes that the fit does not see; the result is compared with them.',
  ],
  labels: ['Known group', 'Rows with a value here are kept in that group; the fit places those left empty.'],
  id: ['Row name', 'Names the rows in tips, among the outliers and in downloads.'],
  weights: ['Row weight', 'A weight of 2 counts a row twice.'],
  none: ['Leave out', 'Is not used.'],
} as const;
type Role = keyof typeof ROLES;

/** One column at most has each. */
const SINGLE = ['response', 'exposure', 'truth', 'labels', 'id', 'weights'] as const;
const isSingle = (role: Role): boolean => SINGLE.some((single) => single === role);
const isClustered = (role: Role): boolean => role === 'covariate' || role === 'category';

type Column = Preview['columns'][number] & {
  role: Role;
  /** Whether it is also a predictor, if it is clustered on. */
  predicts: boolean;
};

let columns: Column[] = [];
const search = element('find-column', HTMLInputElement);

const defaultRole = ({ isUsual }: Preview['columns'][number]): Role => (isUsual ? 'covariate' : 'none');

function rolesFor({ usable }: Preview['columns'][number]): Role[] {
  const needed: Partial<Record<Role, boolean>> = {
    covariate: usable === 'number',
    response: usable !== undefined,
    compare: usable !== undefined,
    weights: usable === 'number',
    exposure: usable === 'number',
    category: usable !== undefined,
    predictor: usable !== undefined,
  };
  return (Object.keys(ROLES) as Role[]).filter((role) => needed[role] ?? true);
}

const namesOf = (test: (column: Column) => boolean): string[] => columns.filter(test).map(({ name }) => name);

/** Columns are listed only where the reader's own choice would differ, so that it still explains that choice. */
export function chosenRoles(): Roles {
  const having = (role: Role): string[] => namesOf((column) => column.role === role);
  const named = columns.some(
    ({ role, predicts }) => role === 'predictor' || (isClustered(role) && !predicts),
  );
  const predictors =
    named && (having('response').length > 0 || having('predictor').length > 0)
      ? namesOf(({ role, predicts }) => role === 'predictor' || (isClustered(role) && predicts))
      : undefined;
  const overruled = columns.some((column) => column.role === 'covariate' && defaultRole(column) === 'none');
  const covariates = having('covariate');
  return {
    ...Object.fromEntries(SINGLE.map((role) => [role, having(role).at(0)])),
    covariates: overruled || predictors || covariates.length === 0 ? covariates : undefined,
    categorical: having('category'),
    predictors,
    compare: having('compare').length > 0 ? having('compare') : undefined,
    ignore: namesOf((column) => column.role === 'none' && defaultRole(column) !== 'none'),
  };
}

function line(column: Column, at: number): Html {
  const { name, kind, missing, cells } = column;
  return html`<tr data-column="${at}"><th scope="row" class="text">${shorten(name, 30)}<small>${kind}${missing > 0 && kind !== 'empty' && `, ${count(missing)} missing`}</small></th>
    <td class="text"><select aria-label="Role of ${name}">${rolesFor(column).map((role) => html`<option value="${role}">${ROLES[role][0]}</option>`)}</select></td>
    <td class="predicts"><input type="checkbox" aria-label="${name} is a predictor"></td>
    <td class="text small">${cells
      .slice(0, SHOWN_CELLS)
      .map((cell) => shorten(cell, 14) || '–')
      .join(',  ')}</td></tr>`;
}

/** Brings the controls into line with `columns`. */
function update(): void {
  part('columns').classList.toggle('no-response', !columns.some(({ role }) => role === 'response'));
  for (const row of part('columns').querySelectorAll<HTMLElement>('[data-column]')) {
    const { role, predicts } = columns[Number(row.dataset.column)];
    row.dataset.role = role;
    Object.assign(row.querySelector('select') ?? {}, { value: role });
    Object.assign(row.querySelector('input') ?? {}, {
      checked: isClustered(role) ? predicts : role === 'predictor',
      disabled: !isClustered(role),
    });
  }
}

function list(): void {
  const wanted = search.value.trim().toLowerCase();
  const found = [...columns.entries()].filter(([, { name }]) => name.toLowerCase().includes(wanted));
  fill(
    part('columns'),
    html`<div class="scroll" role="region" aria-label="The columns and their roles"><table><thead><tr><th scope="col" class="text">column</th><th scope="col" class="text">role</th><th scope="col" class="predicts">predictor</th><th scope="col" class="text">first values</th></tr></thead><tbody>${found.slice(0, MOST_LINES).map(([at, column]) => line(column, at))}</tbody></table></div>
    ${found.length > MOST_LINES && html`<p class="small">These are the first ${MOST_LINES} of ${count(found.length)}; find the others by name. Numeric ones are clustered on unless you change that.</p>`}
    ${found.length === 0 && html`<p class="small">No column has that in its name.</p>`}`,
  );
  update();
}

/** What was chosen for each name, so that a wrong delimiter or sheet loses nothing. */
const earlier = new Map<string, Column>();

/** `given` are the roles to begin with. Without them, each column keeps what was chosen for its name. */
export function setColumns(preview: Preview, given: Roles | undefined): void {
  for (const column of columns) {
    if (column.role !== defaultRole(column) || !column.predicts) earlier.set(column.name, column);
    else earlier.delete(column.name);
  }
  if (given) earlier.clear();
  columns = preview.columns.map((column) => {
    const { role = SINGLE.find((single) => given?.[single] === column.name), predicts = true } =
      earlier.get(column.name) ?? {};
    return {
      ...column,
      predicts,
      role: role && rolesFor(column).includes(role) ? role : defaultRole(column),
    };
  });
  search.value = '';
  list();
}

/** Gives columns the roles that a remedy names. */
export function applyRoles({ covariates, categorical, predictors, truth }: Roles): void {
  for (const column of columns) {
    const isAmong = (names: readonly string[] | undefined): boolean => names?.includes(column.name) ?? false;
    if (covariates && column.role === 'covariate' && !isAmong(covariates))
      column.role = isAmong(predictors) ? 'predictor' : 'none';
    if (predictors) column.predicts = isAmong(predictors);
    if (isAmong(categorical)) column.role = 'category';
    if (truth !== undefined && column.role === 'truth') column.role = 'none';
    if (column.name === truth) column.role = 'truth';
  }
  update();
}

export function watchRoles(): void {
  fill(
    part('role-key'),
    html`${Object.values(ROLES).map(([name, use]) => html`<dt>${name}</dt><dd>${use}</dd>`)}`,
  );
  search.oninput = list;
  part('columns').onchange = ({ target }) => {
    const control = target as HTMLInputElement;
    const column = columns[Number(control.closest('tr')?.dataset.column)];
    if (control.type === 'checkbox') column.predicts = control.checked;
    else {
      const role = control.value as Role;
      for (const other of columns) if (isSingle(role) && other.role === role) other.role = defaultRole(other);
      column.role = role;
    }
    update();
  };
}

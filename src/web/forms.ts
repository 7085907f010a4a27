/** Builds the forms, and reads the options that they hold. The library checks the values. */
import { badOption } from '../options/checks.js';
import { parseRounding, parseSizes } from '../options/typed-options.js';
import type { FitOptions, PredictOptions, TestOptions } from '../results/types.js';
import type { ReadOptions } from '../files/options.js';
import { html, tableOf } from '../report/html.js';
import type { Html } from '../report/html.js';
import { LETTER_GRID, LETTER_NOTE } from '../report/words.js';
import { element, fill, part } from './dom.js';
import { FIELDS } from './fields.js';
import type { Field } from './fields.js';
import { chosenRoles } from './roles.js';

export const formatForm = element('format', HTMLFormElement);
export const optionsForm = element('options', HTMLFormElement);

function control({ name, label, hint, choices, placeholder = '', isNumber }: Field): Html {
  const shared = html`id="field-${name}" name="${name}" aria-describedby="hint-${name}"`;
  const input = choices
    ? html`<select ${shared}>${Object.entries(choices).map(([value, text]) => html`<option value="${value}">${text}</option>`)}</select>`
    : html`<input ${shared} placeholder="${placeholder}" ${isNumber === true && html`inputmode="decimal"`}>`;
  return html`<div><label for="field-${name}">${label}</label>${input}<small id="hint-${name}">${hint}</small></div>`;
}

export function buildForms(): void {
  for (const [id, fields] of Object.entries(FIELDS)) fill(part(id), html`${fields.map(control)}`);
  fill(
    part('letters'),
    html`${tableOf(LETTER_GRID, 'The letters of a model')}<p class="small">${LETTER_NOTE}</p>`,
  );
}

export const field = (name: string): HTMLInputElement => part(`field-${name}`) as HTMLInputElement;

/** Undefined if the field is empty. A menu's value may be a space. */
function text(name: string): string | undefined {
  const { value, tagName } = field(name);
  return (tagName === 'SELECT' ? value : value.trim()) || undefined;
}

function parsed<Value>(name: string, parse: (typed: string) => Value): Value | undefined {
  const typed = text(name);
  return typed === undefined ? undefined : parse(typed);
}

const number = (name: string): number | undefined =>
  parsed(name, (typed) => (Number.isNaN(Number(typed)) ? badOption(name, typed, 'a number') : Number(typed)));

const list = (name: string): string[] =>
  (text(name) ?? '')
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);

export const formatOptions = (): ReadOptions => ({
  delimiter: text('delimiter'),
  decimal: text('decimal') as ReadOptions['decimal'],
  header: parsed('header', (answer) => answer === 'yes'),
  skip: number('skip'),
  encoding: text('encoding'),
  sheet: text('sheet'),
  na: list('na'),
});

export const readOptions = (): ReadOptions => ({
  ...formatOptions(),
  ...chosenRoles(),
  missing: text('missing') as ReadOptions['missing'],
  distinct: text('distinct') === 'yes',
});

/** Those that a fit and a test share. */
function searchOptions(): Omit<TestOptions, 'replicates'> {
  const models = list('models').map((code) => code.toUpperCase());
  return {
    groups: parsed('groups', (typed) => parseSizes('groups', typed)),
    factors: parsed('factors', (typed) => parseSizes('factors', typed)),
    models: models.length === 0 || models[0] === 'ALL' ? undefined : models,
    ...Object.fromEntries(
      ['weightKind', 'tails', 'slopes', 'criterion', 'search', 'backend'].map((name) => [name, text(name)]),
    ),
    ...Object.fromEntries(
      ['budget', 'starts', 'maxIterations', 'tolerance'].map((name) => [name, number(name)]),
    ),
    df: parsed('df', (typed) => (/^[\d.]/.test(typed) ? number('df') : typed)),
    rounding: parsed('rounding', parseRounding),
    standardize: text('standardize') === 'yes',
    seed: number('seed') ?? 1,
  } as TestOptions;
}

export const predictOptions = (): PredictOptions => ({
  level: number('level'),
  outlierLevel: number('outlierLevel'),
});

export function fitOptions(): FitOptions {
  const bootstrap = number('bootstrap');
  const { level, outlierLevel } = predictOptions();
  return { ...searchOptions(), bootstrap, level: bootstrap === undefined ? undefined : level, outlierLevel };
}

export const testOptions = (): TestOptions => ({ ...searchOptions(), replicates: number('replicates') });

/** Builds the forms, and reads the options that they hold. The library checks the values. */
import { parseNumber } from '../options/checks.js';
import { FORMAT_NAMES, OPTIONS, namesFor } from '../options/table.js';
import type { FitOptions, PredictOptions, RefineOptions, TestOptions } from '../options/types.js';
import type { ReadOptions } from '../files/options.js';
import { html, tableOf } from '../report/html.js';
import type { Html } from '../report/html.js';
import { LETTER_GRID, LETTER_NOTE } from '../report/words.js';
import { element, fill, part } from './dom.js';
import { ALL_FIELDS, FIELDS } from './fields.js';
import type { Field } from './fields.js';
import { chosenRoles } from './roles.js';
import type { Remedy } from '../notes.js';

export const formatForm = element('format', HTMLFormElement);
export const optionsForm = element('options', HTMLFormElement);

function control({ name, label, hint, choices, placeholder }: Field): Html {
  const { kind, default: usual } = OPTIONS[name];
  const shared = html`id="field-${name}" name="${name}" aria-describedby="hint-${name}"`;
  const input = choices
    ? html`<select ${shared}>${Object.entries(choices).map(([value, text]) => html`<option value="${value}">${text}</option>`)}</select>`
    : html`<input ${shared} placeholder="${placeholder ?? String(usual)}" ${kind.parse === parseNumber && html`inputmode="decimal"`}>`;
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

/** What a field shows for an option's value. */
export function textFor(name: string, value: Remedy[string]): string {
  if (typeof value === 'boolean') return value ? 'yes' : ['header', 'compensate'].includes(name) ? 'no' : '';
  return [value ?? []].flat().join();
}

/** Missing codes are added to those that the field has. */
export function setField(name: string, value: Remedy[string]): void {
  const kept = name === 'na' ? [field(name).value] : [];
  field(name).value = [...new Set([...kept, textFor(name, value)])].filter(Boolean).join();
}

/** The options whose fields are filled in. A menu's value may be a space. */
function valuesOf(names: readonly string[]): object {
  const entries = names
    .filter((name) => ALL_FIELDS.some((one) => one.name === name))
    .flatMap((name) => {
      const { value, tagName } = field(name);
      const typed = tagName === 'SELECT' ? value : value.trim();
      return typed === '' ? [] : [[name, OPTIONS[name].kind.parse?.(typed, name) ?? typed]];
    });
  return Object.fromEntries(entries) as object;
}

export const formatOptions = (): ReadOptions => valuesOf(FORMAT_NAMES);

/** A model's columns are found as on the command line, so a file that lacks one is refused unless the field says otherwise. */
export const readOptionsToPredict = (): ReadOptions => ({ ...chosenRoles(), ...valuesOf(namesFor('read')) });

export const readOptions = (): ReadOptions => ({ missing: 'fit', ...readOptionsToPredict() });

/** The field of populations is for fits: a loaded model keeps its own cut. */
export const predictOptions = (): PredictOptions =>
  valuesOf(['level', 'outlierLevel', 'byGroup', 'conditions']);

/** The seed is stated, so that the command which repeats the run has it. */
const optionsFor = (use: 'fit' | 'refine' | 'test'): FitOptions => ({
  seed: 1,
  ...valuesOf(namesFor(use).filter((name) => !OPTIONS[name].of.includes('read'))),
});

export function fitOptions(): FitOptions {
  const options = optionsFor('fit');
  return options.bootstrap === undefined ? { ...options, level: undefined } : options;
}

/** The sizes in the form are those of the whole fit, so the sizes of a population's parts are always searched. */
export const refineOptions = (population: number): RefineOptions => ({
  ...optionsFor('refine'),
  groups: undefined,
  populations: undefined,
  population,
});

export const testOptions = (): TestOptions => optionsFor('test');

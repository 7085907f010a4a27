/** Carries out the remedies of notes, and leads from the flags that a message names to the page's controls. */
import { flagOf } from '../options/table.js';
import { part } from './dom.js';
import { ALL_FIELDS } from './fields.js';
import { setField, textFor } from './forms.js';
import { applyRoles } from './roles.js';
import type { Remedy } from '../notes.js';

const ROLES = ['covariates', 'categorical', 'predictors', 'ignore', 'truth'];

/** By the option's name. */
const CONTROLS = new Map<string, { id: string; label: string; choices?: Record<string, string> }>([
  ...ALL_FIELDS.map((field) => [field.name, { ...field, id: `field-${field.name}` }] as const),
  ...ROLES.map((name) => [name, { id: 'find-column', label: 'Column roles' }] as const),
]);

function addButton(message: Element, textContent: string, onclick: () => void): void {
  const button = Object.assign(document.createElement('button'), {
    type: 'button',
    className: 'link remedy',
    textContent,
    onclick,
  });
  message.append(' ', button);
}

/** A user's quoted text, which is left alone; a flag; or an option's name, where it begins an error or cannot be a plain word. */
const OPTION_NAMES = /"(?:[^"\\]|\\.)*"|--(?:no-)?([a-z-]+)|(^[a-z]+(?= (?:is|names) )|\b[a-z]+[A-Z]\w+)/g;

/** Puts the controls' labels in the place of their flags and names, and returns those controls. */
function translate(message: Element): { id: string; label: string }[] {
  const named = new Map<string, { id: string; label: string }>();
  message.textContent = message.textContent.replace(OPTION_NAMES, (found, flag?: string, name?: string) => {
    const control = [...CONTROLS].find(
      ([option]) => option === name || flagOf(option) === `--${flag ?? ''}`,
    )?.[1];
    if (control) named.set(control.id, control);
    return control ? `“${control.label}”` : found;
  });
  return [...named.values()];
}

/** Rewrites a message in place, and adds a button for each control that it names. */
export function linkFlags(message: Element): void {
  for (const { id, label } of translate(message))
    addButton(message, `Go to ${label}`, () => {
      part(id).closest('details')?.setAttribute('open', '');
      part(id).scrollIntoView({ block: 'center' });
      part(id).focus({ preventScroll: true });
    });
}

/** Options as the page's controls show them. */
export function describe(remedy: Remedy): string {
  const changes = Object.entries(remedy).map(([name, value]) => {
    const { label = name, choices } = CONTROLS.get(name) ?? {};
    const text = textFor(name, value);
    return ROLES.includes(name)
      ? 'those column roles'
      : `${label}: ${choices?.[text] ?? (text || 'automatic')}`;
  });
  return [...new Set(changes)].join(', ');
}

/** Each note with a remedy gets a button that sets the controls, and then tells the page by the event `remedy`. */
export function linkNotices(within: Element): void {
  for (const notice of within.querySelectorAll<HTMLElement>('.notice li')) {
    const remedy = JSON.parse(notice.dataset.remedy ?? '{}') as Remedy;
    const names = Object.keys(remedy);
    if (names.length === 0 || !names.every((name) => CONTROLS.has(name))) {
      linkFlags(notice);
      continue;
    }
    translate(notice);
    addButton(notice, `Try ${describe(remedy)}`, () => {
      applyRoles(remedy);
      for (const name of names) if (!ROLES.includes(name)) setField(name, remedy[name]);
      notice.dispatchEvent(new CustomEvent('remedy', { bubbles: true, detail: names }));
    });
  }
}

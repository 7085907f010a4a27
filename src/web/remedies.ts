/** Messages name the command line's flags and the library's options. On the page they lead to its controls. */
import { part } from './dom.js';
import { FIELDS } from './fields.js';

interface Remedy {
  /** Of the control. */
  readonly id: string;
  readonly label: string;
  readonly flag: RegExp;
  readonly mention?: RegExp | undefined;
}

/** A flag's value is dropped where the control is a menu with words of its own. */
const MENU_VALUE = String.raw`(?: (?:point|comma|fit|sampling|"."))?`;

const REMEDIES: Remedy[] = [
  ...Object.values(FIELDS)
    .flat()
    .map(({ name, label, choices, mention }) => {
      const flag = `--(?:no-)?${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}\\b${choices ? MENU_VALUE : ''}`;
      return { id: `field-${name}`, label, flag: new RegExp(`${flag}(?: or ${flag})?`, 'g'), mention };
    }),
  {
    id: 'find-column',
    label: 'Column roles',
    flag: /--(?:covariates or --categorical|covariates|categorical|predictors|ignore|truth)\b/g,
    mention: /leave (that|the) column out|no covariates|fewer columns|among the predictors|leave it out/i,
  },
];

/** Rewrites a message in place, and adds a button for each control that it points to. */
export function linkRemedies(message: Element): void {
  const text = message.textContent;
  const meant = REMEDIES.filter(({ flag, mention }) => text.search(flag) >= 0 || mention?.test(text));
  message.textContent = meant.reduce((words, { flag, label }) => words.replace(flag, `“${label}”`), text);
  for (const { id, label } of meant) {
    const button = Object.assign(document.createElement('button'), {
      type: 'button',
      className: 'link remedy',
      textContent: `Go to ${label}`,
      onclick() {
        part(id).closest('details')?.setAttribute('open', '');
        part(id).scrollIntoView({ block: 'center' });
        part(id).focus({ preventScroll: true });
      },
    });
    message.append(' ', button);
  }
}

export function linkNotices(within: Element): void {
  for (const notice of within.querySelectorAll('.notice li')) linkRemedies(notice);
}

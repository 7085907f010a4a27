/** Options as the flags that a user would type. */
import { platform } from '#platform';
import { flagOf } from './table.js';
import { formatRounding, formatSizes } from './typed-options.js';
import type { Rounding } from '../data/rounding.js';

const forPosix = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

/** cmd knows only double quotes, and PowerShell takes a bare comma for a list of its own. */
const forWindows = (word: string): string =>
  /^[\w+=:./\\-]+$/.test(word) ? word : `"${word.replace(/(\\*)("|$)/g, '$1$1$2$2')}"`;

const escaped = (text: string, inList: boolean): string => (inList ? text.replaceAll(',', '\\,') : text);

const WORDS: Record<string, Record<string, string> | undefined> = {
  decimal: { '.': 'point', ',': 'comma' },
  delimiter: { '\t': 'tab', ' ': 'space' },
};

/** `options` are those of the library, which name the flags. */
export function flagsFor(options: object, windows = platform.windows): string {
  const quote = windows ? forWindows : forPosix;
  const flags = Object.entries(
    options as Record<string, string | number | boolean | (string | number)[] | undefined>,
  ).flatMap(([key, value]) => {
    const flag = flagOf(key);
    if (key === 'covariates' && Array.isArray(value) && value.length === 0) return ['--no-covariates'];
    // An address with a password is left to the environment.
    if (key === 'queue' && typeof value === 'string' && value.includes('@')) return ['--queue'];
    if (key === 'rounding' && value !== undefined)
      return ['--rounding', quote(formatRounding(value as Rounding))];
    if (value === undefined || (Array.isArray(value) && value.length === 0)) return [];
    if (typeof value === 'boolean')
      return value ? [flag] : ['header', 'compensate'].includes(key) ? [`--no-${key}`] : [];
    const isSizes = (key === 'groups' || key === 'factors') && Array.isArray(value);
    const text = isSizes
      ? formatSizes(value.map(Number))
      : [value]
          .flat()
          .map((item) => escaped(String(item), Array.isArray(value)))
          .join();
    return [flag, quote(WORDS[key]?.[text] ?? text)];
  });
  return flags.join(' ');
}

/** The command line that repeats a run. */
export const commandFor = (files: string | string[], options: object, windows = platform.windows): string =>
  [
    'population' in options ? 'cwtfa refine' : 'cwtfa fit',
    ...[files].flat().map(windows ? forWindows : forPosix),
    flagsFor(options, windows),
  ]
    .join(' ')
    .trimEnd();

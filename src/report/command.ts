/** The command line that repeats a run. */
import { formatSizes } from '../api/sizes.js';

const quote = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

const WORDS: Record<string, Record<string, string> | undefined> = {
  decimal: { '.': 'point', ',': 'comma' },
  delimiter: { '\t': 'tab', ' ': 'space' },
};

/** `options` are those of the library, which name the flags. */
export function commandFor(file: string, options: object): string {
  const flags = Object.entries(
    options as Record<string, string | number | boolean | (string | number)[] | undefined>,
  ).flatMap(([key, value]) => {
    const flag = key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    if (value === undefined || (Array.isArray(value) && value.length === 0)) return [];
    if (typeof value === 'boolean') return value ? [`--${flag}`] : key === 'header' ? ['--no-header'] : [];
    const isSizes = (key === 'groups' || key === 'factors') && Array.isArray(value);
    const text = isSizes ? formatSizes(value.map(Number)) : String(value);
    return [`--${flag}`, quote(WORDS[key]?.[text] ?? text)];
  });
  return ['cwtfa fit', quote(file), ...flags].join(' ');
}

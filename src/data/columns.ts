/** Finds columns by the names that people type. */
import { CwtfaError, listOf, show, suggest } from '../errors.js';

/** The apostrophe is the one that our CSV output puts before a name like a formula. */
const fold = (name: string): string =>
  name
    .normalize('NFKC')
    .trim()
    .replace(/^'(?=[=+@-])/, '')
    .replace(/\s+/g, ' ')
    .toLowerCase();

/** Returns a lookup: by the exact name, or else by the one name that differs only in case or spacing. */
export function columnFinder(names: readonly string[]): (name: string) => number | undefined {
  const exact = new Map(names.map((name, index) => [name, index]));
  const folded = new Map<string, number[]>();
  names.forEach((name, index) => folded.set(fold(name), [...(folded.get(fold(name)) ?? []), index]));
  return (name) => {
    const matches = exact.has(name) ? [exact.get(name)] : (folded.get(fold(name)) ?? []);
    if (matches.length < 2) return matches[0];
    throw new CwtfaError(
      'unknown-column',
      `${show(name)} could be ${matches.map((index = 0) => show(names[index])).join(' or ')}. Type it exactly.`,
    );
  };
}

/** `wanted` are all the names that were sought, which are not suggested in its place. */
export function noColumn(
  name: string,
  wanted: readonly string[],
  names: readonly string[],
  remedy = '',
): CwtfaError {
  const [find, claimed] = [columnFinder(names), new Set(wanted)];
  // PowerShell turns a list's commas into spaces.
  const words = name.split(' ');
  const hint = words.every((word) => find(word) !== undefined)
    ? ` For several columns, use commas, in quotes: ${show(words.join())}.`
    : suggest(
        name,
        names.filter((other) => !claimed.has(other)),
      );
  return new CwtfaError(
    'unknown-column',
    `There is no column ${show(name)}.${hint} The columns are ${listOf(names.map(show), 15)}. ${remedy}`.trimEnd(),
  );
}

export function findColumns(wanted: readonly string[], names: readonly string[], remedy = ''): number[] {
  const find = columnFinder(names);
  return wanted.map((name) => {
    const index = find(name);
    if (index === undefined) throw noColumn(name, wanted, names, remedy);
    return index;
  });
}

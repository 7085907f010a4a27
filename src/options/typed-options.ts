/** Options as people type them, on the command line and on the page. */
import type { Rounding } from '../data/rounding.js';
import { LIMITS } from '../limits.js';
import { range } from '../model/numerics/dense.js';
import { badOption, check, whole } from './checks.js';

/** Reads typed sizes such as "3", "1:4" or "1,2,5". PowerShell passes the last as "1 2 5". */
export function parseSizes(name: 'groups' | 'factors', text: string): number[] {
  return text.split(/,|(?<=\d) +(?=\d)/).flatMap((part) => {
    const match = /^\s*(\d+)\s*(?:(?::|-|–|\.\.)\s*(\d+)\s*)?$/.exec(part);
    const [first, last] = [Number(match?.[1]), Number(match?.at(2) ?? match?.[1])];
    if (!(first <= last)) badOption(name, text, 'a number, a list such as 1,2,5 or a range such as 1:4');
    return range(check(name, whole(0, LIMITS[name]), last) - first + 1).map((offset) => first + offset);
  });
}

/** The inverse of `parseSizes`, with a range where the sizes make one. */
export function formatSizes(sizes: readonly number[]): string {
  const isRange = sizes.length > 2 && sizes.every((size, at) => size === sizes[0] + at);
  return isRange ? `${sizes[0]}:${sizes[sizes.length - 1]}` : sizes.join();
}

/** Reads "auto", "none", "0.5" or "age=1,dose=0.5". */
export function parseRounding(text: string): Rounding {
  const typed = text.trim();
  if (typed === 'auto' || typed === 'none') return typed;
  const stepOf = (step: string): number =>
    step.trim() !== '' && !Number.isNaN(Number(step))
      ? Number(step)
      : badOption('rounding', text, 'auto, none, a step, or steps such as age=1,dose=0.5');
  if (!typed.includes('=')) return stepOf(typed);
  const pairs = typed.split(/(?<==[^,=]*),/).map((pair) => /^(.*)=(.*)$/.exec(pair)?.slice(1) ?? [pair, '']);
  return Object.fromEntries(pairs.map(([name, step]) => [name.trim(), stepOf(step)]));
}

export const formatRounding = (rounding: Rounding): string =>
  typeof rounding === 'object'
    ? Object.entries(rounding)
        .map((pair) => pair.join('='))
        .join()
    : String(rounding);

/** The option `transform`: one for all covariates, or some by name, as text or as an object. */
import * as z from 'zod/mini';
import { suggest } from '../errors.js';
import { TRANSFORMS, spell } from '../model/transforms.js';
import type { TransformChoice, Transforms } from '../model/transforms.js';
import { badOption, parseNames } from './checks.js';
import type { Kind } from './checks.js';

const WORDS = [...TRANSFORMS, 'auto', 'none'] as const;
const EXPECTED = `one of ${WORDS.join(', ')}, or asinh with a cofactor, as asinh:150; or those by column, as CD4=asinh:150,income=log`;

function choiceIn(given: unknown): TransformChoice {
  const [word, cofactor, ...more] = typeof given === 'string' ? given.trim().toLowerCase().split(':') : [''];
  const kind = WORDS.find((one) => one === word);
  const scale = Number(cofactor);
  const isBare = typeof given === 'string' && !given.includes(':');
  if (kind && isBare) return kind === 'auto' || kind === 'none' ? kind : { kind };
  if (kind === 'asinh' && more.length === 0 && scale > 0 && scale < Infinity) return { kind, scale };
  return badOption('transform', given, EXPECTED, kind ? '' : suggest(word, WORDS));
}

function transformsIn(given: unknown): Transforms {
  if (typeof given === 'object' && given !== null && !Array.isArray(given))
    return {
      rest: undefined,
      named: new Map(Object.entries(given).map(([name, one]) => [name, choiceIn(one)])),
    };
  const entries = typeof given === 'string' ? parseNames(given) : [];
  const [bare, named] = [false, true].map((has) => entries.filter((entry) => entry.includes('=') === has));
  if (entries.length === 0 || bare.length > 1) badOption('transform', given, EXPECTED);
  const split = (entry: string, at = entry.lastIndexOf('=')): [string, TransformChoice] => [
    entry.slice(0, at),
    choiceIn(entry.slice(at + 1)),
  ];
  return { rest: bare.map(choiceIn).at(0), named: new Map(named.map((entry) => split(entry))) };
}

/** As the option's text. */
export function spellTransforms({ rest, named }: Transforms): string {
  const word = (choice: TransformChoice): string => (typeof choice === 'object' ? spell(choice) : choice);
  const byName = [...named].map(([name, choice]) => `${name.replaceAll(',', '\\,')}=${word(choice)}`);
  return [...(rest ? [word(rest)] : []), ...byName].join();
}

export const TRANSFORM: Kind<Transforms> = { schema: z.transform(transformsIn), expected: EXPECTED };

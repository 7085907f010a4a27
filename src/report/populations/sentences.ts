/** What sets each population apart: from all the others, and from its nearest neighbour. */
import { curveOf } from '../../model/transforms.js';
import { argmax, range } from '../../model/numerics/dense.js';
import { figure, figuresTo, joinWords, shortenAmong } from '../text.js';
import type { Cut } from './cut.js';
import { averageOf, contrastsOf } from '../../results/traits.js';

/** A sentence names at most so many columns against all the others, and so many against the neighbour. */
const NAMED = { others: 3, neighbour: 2 };
/** In standard deviations. By Cohen's convention, 0.2 is a small difference and 0.5 a medium one. */
const NOTABLE = 0.3;
/** A ratio of spreads that shows in a plot. */
const NOTABLE_SPREAD = 1.3;

/** Population k, held against some others. */
interface Versus {
  readonly cut: Cut;
  readonly k: number;
  readonly elsewhere: (values: number[]) => number;
  /** The words for a mean above and below theirs. */
  readonly words: [string, string];
}

const shortened = ({ traits }: Cut, name: string): string =>
  shortenAmong(
    traits.map((trait) => trait.name),
    name,
  );

const against = ([own, other]: number[]): string =>
  [own, other].map(figuresTo(Math.abs(own - other))).join(' against ');

function positionPhrases({ cut, k, elsewhere, words }: Versus, most: number): string[] {
  const share = (value: number): string => `${(100 * value).toFixed(0)}%`;
  return contrastsOf(cut.traits, k, elsewhere)
    .filter(({ strength }) => strength >= NOTABLE)
    .slice(0, most)
    .map(({ trait: { name, level, transform }, own, other }) =>
      level === undefined
        ? `${words[Number(own < other)]} ${shortened(cut, name)} (${against([own, other].map(transform ? curveOf(transform).inverse : Number))})`
        : `${shortened(cut, name)} ${own > 0.5 && other <= 0.5 ? 'mostly' : 'more often'} ${level} (${share(own)} against ${share(other)})`,
    );
}

function slopePhrase({ cut: { slopes }, k, elsewhere }: Versus): string[] {
  const gaps = slopes.map(({ effects }) => Math.abs(effects[k] - elsewhere(effects)));
  if (!gaps.some((gap) => gap >= NOTABLE)) return [];
  const { name, values } = slopes[argmax(gaps)];
  return [`its own slope on ${name} (${against([values[k], elsewhere(values)])})`];
}

function spreadPhrase({ cut, k, elsewhere }: Versus): string[] {
  const ratios = cut.traits
    .filter(({ level, spreads }) => level === undefined && spreads.every((spread) => spread > 0))
    .map(({ name, spreads }) => ({ name, log: Math.log(spreads[k] / elsewhere(spreads)) }))
    .sort((a, b) => Math.abs(b.log) - Math.abs(a.log));
  return ratios
    .slice(0, 1)
    .filter(({ log }) => Math.abs(log) >= Math.log(NOTABLE_SPREAD))
    .map(
      ({ name, log }) =>
        `a ${log > 0 ? 'wide' : 'narrow'} spread of ${shortened(cut, name)} (${figure(Math.exp(log), 2)} times as wide)`,
    );
}

/** Its means, and where those say little, its slopes and spreads. */
function phrasesOf(versus: Versus, most: number): string[] {
  const phrases = positionPhrases(versus, most);
  if (phrases.length < most) phrases.push(...slopePhrase(versus));
  if (phrases.length < most - 1) phrases.push(...spreadPhrase(versus));
  return phrases;
}

/** By the means, each in standard deviations of all rows. */
function nearestTo({ traits }: Cut, k: number, others: number[]): number {
  const closeness = others.map(
    (h) => -traits.reduce((sum, { means, deviation }) => sum + ((means[k] - means[h]) / deviation) ** 2, 0),
  );
  return others[argmax(closeness)];
}

const othersThan = ({ numbers }: Cut, k: number): number[] => range(numbers.length).filter((h) => h !== k);

/** What sets population k apart from all the others together. */
export const marksOf = (cut: Cut, k: number): string[] =>
  phrasesOf(
    {
      cut,
      k,
      elsewhere: (values) => averageOf(values, cut.proportions, othersThan(cut, k)),
      words: ['high', 'low'],
    },
    NAMED.others,
  );

export function describePopulation(cut: Cut, k: number): string {
  const [others, marks] = [othersThan(cut, k), marksOf(cut, k)];
  const first =
    marks.length > 0
      ? `It has ${joinWords(marks)}.`
      : 'It is near the average of the others in every single column.';
  if (others.length < 2) return first;
  const nearest = nearestTo(cut, k, others);
  const gaps = phrasesOf(
    { cut, k, elsewhere: (values) => values[nearest], words: ['higher', 'lower'] },
    NAMED.neighbour,
  );
  const neighbour = `its nearest neighbour, ${cut.titles[nearest]},`;
  return `${first} ${gaps.length > 0 ? `Beside ${neighbour} it has ${joinWords(gaps)}.` : `No single column sets it far from ${neighbour.slice(0, -1)}.`}`;
}

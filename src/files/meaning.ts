/**
 * Guesses whether a column of numbers names or dates its rows instead of measuring them. Name and
 * values must agree, because either alone would catch real measurements.
 */
import type { Table } from './table.js';
import { LIMITS } from '../limits.js';

export type Meaning = 'row number' | 'identifier' | 'cluster number' | 'date' | 'time' | 'instrument';

/** The first rows are enough to judge by, and keep the guess quick. */
const ROWS_TO_JUDGE = 20_000;
/** Identifiers may repeat now and then by mistake. */
const NEARLY_ALL = 0.95;

/** In fewer rows than this, a rising time is more likely a series' own variable. */
const CLOCK_ROWS = 500;

const anyOf = (words: string): RegExp => new RegExp(`^(${words.trim().replace(/\s+/g, '|')})$`);

const THINGS = `patient subject subj participant respondent person customer cust client user member employee student
  household case record row sample specimen animal account order invoice transaction item product serial
  ticket passenger plot site study obs observation`;
const THING_ID = anyOf(`(${THINGS})(id|code|key)`);
/** These may also be counts. */
const THING_NUMBER = anyOf(`(${THINGS})(no|nr|num|number)?`);
const ID = anyOf('id ids uid uuid guid identifier ident mrn ssn seqn isbn ean upc sku barcode');
const PLACE_CODE = /^(zip|(zip|post|postal|area|fips)code|plz|fips|(tele)?phone(no|number)?)$/;
/** These may also be a measurement, as a price index is. */
const COUNTER = anyOf('index idx key code no nr num number serial seq pid eid');
const MEASUREMENT = anyOf(
  'age dose price cost size length width height weight mass depth distance score count temperature temp income',
);
/** What clustering programs call their results. */
const CLUSTERS = anyOf('(meta)?clusters? clusterid leiden louvain phenograph kmeans (db|hdb)scan snn');
/** Words that may follow, as in cluster_id, leiden_0.5 or RNA_snn_res.1. Any other makes it a measurement of the cluster. */
const AFTER_CLUSTERS = anyOf('\\d+ id no nr num number labels? res r k');
const DATE = anyOf(
  'date dates datetime timestamp dob birthday datum fecha (birth|start|end|order|visit)date',
);
const TIME = anyOf('time ts dt day month epoch created updated modified at on');

/** "CustomerID" and "customer_id" both give customer and id; "lipid" stays one word. */
const wordsOf = (name: string): string[] =>
  name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .match(/\p{L}+|\d+/gu) ?? [];

/** A row of totals is neither an identifier nor a date, and says nothing of the others. */
function firstValues(table: Table, index: number): number[] {
  const values: number[] = [];
  for (let row = 0; row < Math.min(table.rows, ROWS_TO_JUDGE); row++)
    if (!table.totals.has(row)) values.push(table.value(row, index));
  return values.filter((value) => !Number.isNaN(value));
}

export const countDistinct = (table: Table, index: number): number => new Set(firstValues(table, index)).size;
export const isWhole = (table: Table, index: number): boolean =>
  firstValues(table, index).every(Number.isInteger);

/** 0, 1, 2, … or 1, 2, 3, …, which may begin again in each file. A number that was named as a missing code leaves a gap. */
export function countsRows(table: Table, index: number): boolean {
  const first = table.value(0, index);
  if (table.rows < 3 || (first !== 0 && first !== 1)) return false;
  let [next, rises] = [first, false];
  for (let row = 0; row < table.rows; row++) {
    if (table.totals.has(row)) continue;
    const value = table.value(row, index);
    if (value === first && table.fileStarts.has(row)) next = first;
    if (value !== next && !table.columns[index].missingCodes?.numbers.includes(next)) return false;
    rises ||= next > first;
    next++;
  }
  return rises;
}

function isIdentifier(words: string[], table: Table, index: number): boolean {
  const [first, last, joined] = [words[0], words[words.length - 1], words.join('')];
  const saysSo =
    ID.test(last) ||
    THING_ID.test(last) ||
    THING_ID.test(words.slice(-2).join('')) ||
    (words.length === 2 && ID.test(first) && THING_NUMBER.test(last)) ||
    PLACE_CODE.test(joined) ||
    PLACE_CODE.test(words.slice(-2).join(''));
  if (saysSo) return isWhole(table, index);
  if (!(THING_NUMBER.test(joined) || COUNTER.test(joined)) || !isWhole(table, index)) return false;
  const values = firstValues(table, index);
  const distinct = new Set(values).size >= NEARLY_ALL * values.length;
  const sorted = values.every((value, i) => i === 0 || value >= values[i - 1]);
  // Repeated measures list each subject's rows together.
  if (THING_NUMBER.test(joined)) return distinct || sorted;
  const dense = Math.max(...values) - Math.min(...values) < 2 * table.rows;
  return distinct && (sorted || dense);
}

function isClusterNumber(words: string[], table: Table, index: number): boolean {
  const named = words.filter((word) => !AFTER_CLUSTERS.test(word));
  if (!CLUSTERS.test(named.at(-1) ?? '') || /^(n|of|count)$/.test(named.at(-2) ?? '')) return false;
  return isWhole(table, index) && countDistinct(table, index) <= Math.min(LIMITS.levels, table.rows / 2);
}

/** What a cytometer writes of each event beside its markers. Miltenyi's counters begin with HDR. */
export const isInstrumental = (name: string): boolean =>
  /^(event|cell)_?length$|^events?[ _.]?(#|no|number|count|index)$|^hdr-[a-z]+$/i.test(name);

/** An instrument's clock never falls, but for a new file's start, and takes hundreds of values. */
function isClock(words: string[], table: Table, index: number): boolean {
  if (words.join() !== 'time' || table.rows < CLOCK_ROWS) return false;
  const values = firstValues(table, index);
  const steps = (sign: number): number =>
    values.filter((value, i) => sign * (value - values[i - 1]) > 0).length;
  return steps(-1) <= values.length / CLOCK_ROWS && steps(1) >= CLOCK_ROWS / 2;
}

type Test = (value: number) => boolean;
const within =
  (least: number, most: number): Test =>
  (value) =>
    value >= least && value <= most;

/** Days since 1900 (Excel), 1960 (SAS, Stata) or 1970 (R), from a few years on until about 2100. */
const isDayCount = within(3000, 75_000);
/** Excel's days from 1980 to 2050. */
const isRecentExcelDay = within(29_221, 54_789);
/** Seconds since 1970, from 1989 to 2052; or milli-, micro- or nanoseconds. */
const isUnixTime: Test = (value) => [1, 1e3, 1e6, 1e9].some((unit) => within(6e8, 2.6e9)(value / unit));
/** 202403, 20240315 or 20240315103000. */
const isPackedDate: Test = (value) =>
  /^(1[89]|2[01])\d\d(0[1-9]|1[0-2])((0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?)?$/.test(String(value));

function isSerialDate(words: string[], table: Table, index: number): boolean {
  const named = words.filter((word) => !/^\d+$/.test(word));
  const [first = '', last = '', before = ''] = [named.at(0), named.at(-1), named.at(-2)];
  // "sales to date" and "steps per day" are amounts.
  if (['to', 'per', 'since'].includes(before)) return false;
  const tests: Test[] = [];
  if (DATE.test(first) || DATE.test(last)) tests.push(isDayCount, isUnixTime, isPackedDate);
  else if (TIME.test(last)) tests.push(isUnixTime, isPackedDate);
  if (named.length === 1 && ['day', 'dt'].includes(last)) tests.push(isRecentExcelDay);
  if (tests.length === 0) return false;
  const values = firstValues(table, index);
  return tests.some((test) => values.every(test));
}

/** Undefined for a measurement. */
export function meaningOf(table: Table, index: number): Meaning | undefined {
  const words = wordsOf(table.columns[index].name);
  if (isInstrumental(table.columns[index].name) && table.names.some((name) => /^time$/i.test(name)))
    return 'instrument';
  if (isClock(words, table, index)) return 'time';
  if (MEASUREMENT.test(words.at(-1) ?? '')) return undefined;
  if (!words.some((word) => MEASUREMENT.test(word)) && countsRows(table, index)) return 'row number';
  if (words.length === 0) return undefined;
  if (isClusterNumber(words, table, index)) return 'cluster number';
  if (isIdentifier(words, table, index)) return 'identifier';
  return isSerialDate(words, table, index) ? 'date' : undefined;
}

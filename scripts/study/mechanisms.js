// What each mechanism of the search is worth: the same problems are solved with one mechanism switched off at a time.
import { markdownTable } from '../lib/tables.js';
import { libraryWithSwitches } from './library.js';
import { CASES, maximaReached } from './search-cases.js';

/** A loss of fewer points of BICc than this is "barely worth a mention" (Kass and Raftery 1995). */
const NOTICEABLE = 2;

export async function mechanisms() {
  const { fit, MECHANISMS, Budget } = await libraryWithSwitches();
  let work = 0;
  const { spend } = Budget.prototype;
  Budget.prototype.spend = function (amount) {
    work += amount;
    spend.call(this, amount);
  };
  const problems = await Promise.all(CASES.map(async (one) => ({ ...one, data: await one.data() })));
  const solveAll = async () => {
    work = 0;
    const scores = [];
    for (const { kind, data, options } of problems) {
      const result = await fit(data, { ...options(data), threads: 1, populations: 'none' });
      scores.push(kind === 'maxima' ? -100 * maximaReached(result) : result.bicc);
    }
    return { scores, work };
  };
  const usual = await solveAll();
  const rows = [];
  for (const name of Object.keys(MECHANISMS)) {
    MECHANISMS[name] = false;
    const without = await solveAll();
    MECHANISMS[name] = true;
    const changes = problems.map((one, at) => ({ ...one, loss: without.scores[at] - usual.scores[at] }));
    const listed = (sign) =>
      changes
        .filter(({ loss }) => sign * loss > NOTICEABLE)
        .sort((a, b) => sign * (b.loss - a.loss))
        .map(({ kind, name, loss }) => `${name} (${kind}) ${Math.round(sign * loss)}`)
        .join(', ');
    rows.push([name, (without.work / usual.work).toFixed(2), listed(1), listed(-1)]);
    console.error(rows.at(-1).join(' | '));
  }
  return markdownTable(['Without', 'Work', 'Points lost', 'Points gained'], rows);
}

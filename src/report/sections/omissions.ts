/** What a report leaves out or folds away for space, and how it says so. */
import { counted, listOf } from '../../errors.js';
import { membersOf, populationsOf } from '../../model/populations.js';
import type { FitSummary } from '../../results/types.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import { fullTitleOf, unitOf } from '../populations/titles.js';
import { inTurn } from '../populations/turns.js';

/** A table fills a page with this many. */
export const MOST_LINES = 40;
/** A group's tables and plots take up to 30 KB. */
export const MOST_GROUPS = 40;
/** More groups than this are folded away, by population. */
const OPEN_GROUPS = 6;

/** The groups whose own parameters are shown, by population. Where they are too many, each population keeps its largest. */
export function shownGroups(summary: FitSummary): number[] {
  const map = populationsOf(summary.model);
  return inTurn(membersOf(summary.model), MOST_GROUPS).sort((a, b) => map[a] - map[b] || a - b);
}

export const someGroups = ({ model: { components } }: FitSummary): string | false =>
  components.length > MOST_GROUPS &&
  ` Only ${MOST_GROUPS} of the ${components.length} groups are shown; model.json has all.`;

export const someOf = (total: number, noun: string, most: number): string | false =>
  total > most && ` Only the ${most} strongest of ${counted(total, noun)} are shown; model.json has all.`;

/** `show` is given the groups together, or, where they are many or `folded`, those of each population under a heading that opens. */
export function withinPopulations(
  summary: FitSummary,
  show: (groups: number[]) => Html,
  folded = false,
): Html {
  const [shown, map, unit] = [shownGroups(summary), populationsOf(summary.model), unitOf(summary.model)];
  if (shown.length <= OPEN_GROUPS && !folded) return show(shown);
  const parts = [...new Set(shown.map((g) => map[g]))].map((k) => {
    const own = shown.filter((g) => map[g] === k);
    const groups =
      unit !== 'group' &&
      `: ${own.length > 1 ? 'groups' : 'group'} ${listOf(
        own.map((g) => String(g + 1)),
        MOST_GROUPS,
      )}`;
    return html`<details><summary>${fullTitleOf(summary.model, k)}${groups}</summary>${show(own)}</details>`;
  });
  return html`${parts}`;
}

/** What sets the populations apart, at one cut of their tree. */
import { counted, listOf } from '../../errors.js';
import type { Findings } from '../findings.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import { atBothWidths, colourOf } from '../plots/canvas.js';
import type { Canvas } from '../plots/canvas.js';
import { treeMap } from '../plots/tree-map.js';
import type { Cut } from '../populations/cut.js';
import type { Profiles } from '../populations/profiles.js';
import { describePopulation } from '../populations/sentences.js';
import { capitalised, count } from '../text.js';
import { describeAgreement } from '../words.js';

/** A card has room for so many groups' numbers. */
const LISTED_GROUPS = 8;

/** Even a phone has room for so many columns. */
const ALWAYS_SHOWN = 10;

const isTransformed = ({ traits }: Cut): boolean => traits.some(({ transform }) => transform);

export function markers({ traitCount }: Profiles, cut: Cut, canvas: Canvas): Html | false {
  if (cut.traits.length === 0 || cut.map.length === 1) return false;
  const levels = cut.traits.some(({ level }) => level !== undefined);
  return html`<figure>${atBothWidths(canvas, (on) => treeMap(cut, on))}<figcaption>Each ${cut.unit}'s mean${isTransformed(cut) && ' on the transformed scale'}${levels && ', or its share of a level'}, in standard deviations from that of all rows. ${traitCount > ALWAYS_SHOWN && `Of ${count(traitCount)} columns, those that mark them best are taken first.`}${cut.merges.length > 0 && ' The tree joins the groups from right to left; its lengths show only the order of the merges.'}</figcaption></figure>`;
}

/** Where scripts run, a population can be named; and on the page, divided. */
function controlsFor({ numbers, names, unit }: Cut, k: number, { isLive, isOnPage }: Canvas): Html | false {
  const shown = `${unit} ${numbers[k] + 1}`;
  return (
    isLive &&
    html`<span class="naming"><input data-name="${numbers[k]}" value="${names[k] ?? ''}" placeholder="Give it a name" aria-label="Name of ${shown}" maxlength="100">${isOnPage && html`<button type="button" class="link" data-refine="${numbers[k]}" aria-label="Find finer parts of ${shown}">Find finer parts</button>`}</span>`
  );
}

export function cards({ populations: { together }, summary }: Findings, cut: Cut, canvas: Canvas): Html {
  const { numbers, titles, sizes, members, unit } = cut;
  const rows = sizes.reduce((sum, size) => sum + size);
  const items = numbers.map((number, k) => {
    const share = `${((100 * sizes[k]) / rows).toFixed(1)}%`;
    const groups = listOf(
      members[k].map((g) => String(g + 1)),
      LISTED_GROUPS,
    );
    const held = together?.at(number) ?? undefined;
    const remarks = [
      unit !== 'group' && `${members[k].length > 1 ? 'Groups' : 'Group'} ${groups}`,
      held !== undefined && `${(100 * held).toFixed(0)}% stay together`,
    ].filter(Boolean);
    const sentence =
      numbers.length > 1
        ? describePopulation(cut, k)
        : `All rows are in one ${unit}, so there are no differences to show.`;
    return html`<li><div><strong data-text>${capitalised(unit)} ${titles[k]}</strong> <span class="small">${counted(sizes[k], 'row')}, ${share}</span><span class="bar" aria-hidden="true"><span style="width:${share};background:${colourOf(number)}"></span></span><span class="small">${remarks.join('; ')}</span>${controlsFor(cut, k, canvas)}</div><p data-text>${sentence}</p></li>`;
  });
  const key =
    numbers.length > 1 &&
    `In brackets, the ${unit} stands against all the others together${numbers.length > 2 ? ', and then against its neighbour' : ''}${isTransformed(cut) ? ', by their means transformed back to the recorded units' : ''}. `;
  return html`<ol class="groups">${items}</ol><p class="small">${key}${describeAgreement(summary)}</p>`;
}

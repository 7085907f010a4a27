/** What sets the populations apart, at one cut of their tree. Where scripts run, it is drawn again for other cuts. */
import { counted, listOf } from '../../errors.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import { atBothWidths, colourOf } from '../plots/canvas.js';
import type { Canvas } from '../plots/canvas.js';
import { treeMap } from '../plots/tree-map.js';
import type { Cut } from '../populations/cut.js';
import type { Profiles } from '../populations/profiles.js';
import { describePopulation } from '../populations/sentences.js';
import { count } from '../text.js';

/** A card has room for so many groups' numbers. */
const LISTED_GROUPS = 8;

/** Even a phone has room for so many columns. */
const ALWAYS_SHOWN = 10;

const isTransformed = ({ traits }: Cut): boolean => traits.some(({ transform }) => transform);

export function markers({ merges, traitCount }: Profiles, cut: Cut, canvas: Canvas): Html | false {
  if (cut.traits.length === 0) return false;
  const levels = cut.traits.some(({ level }) => level !== undefined);
  return html`<figure>${atBothWidths(canvas, (on) => treeMap(merges, cut, on))}<figcaption>Each ${cut.unit}'s mean${isTransformed(cut) && ' on the transformed scale'}${levels && ', or its share of a level'}, in standard deviations from that of all rows. ${traitCount > ALWAYS_SHOWN && `Of ${count(traitCount)} columns, those that mark them best are taken first.`}${merges.length > 0 && ' The tree joins the groups from right to left; its lengths show only the order of the merges.'}</figcaption></figure>`;
}

export function cards(cut: Cut): Html {
  const { names, sizes, members, unit } = cut;
  if (names.length === 1)
    return html`<p>All rows are in one ${unit}, so there are no differences to show.</p>`;
  const rows = sizes.reduce((sum, size) => sum + size);
  const items = names.map((name, k) => {
    const share = `${((100 * sizes[k]) / rows).toFixed(1)}%`;
    const groups = listOf(
      members[k].map((g) => String(g + 1)),
      LISTED_GROUPS,
    );
    return html`<li><div><strong>${name}</strong> <span class="small">${!cut.isFitted && '≈'}${counted(sizes[k], 'row')}, ${share}</span><span class="bar" aria-hidden="true"><span style="width:${share};background:${colourOf(k)}"></span></span>${unit !== 'group' && html`<span class="small">${members[k].length > 1 ? 'Groups' : 'Group'} ${groups}</span>`}</div><p>${describePopulation(cut, k)}</p></li>`;
  });
  return html`<ol class="groups">${items}</ol>
    <p class="small">In brackets, the ${unit} stands against all the others together${names.length > 2 && ', and then against its neighbour'}${isTransformed(cut) && ', by their means transformed back to the recorded units'}.</p>`;
}

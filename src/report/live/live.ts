/** Makes a report live: its tree can be cut elsewhere, its scatter explored, and its figures saved. */
import { counted } from '../../errors.js';
import type { GroupContent } from '../content.js';
import { html } from '../html.js';
import { cutOf } from '../populations/cut.js';
import { colouredBy } from '../rows/coloured.js';
import { cards, markers } from '../sections/populations.js';
import { explore } from './explorer.js';
import { offerFigures } from './saving.js';

export type Embedded = Pick<GroupContent, 'profiles' | 'sample'>;

/** `root` holds the report's body. */
export function enliven(root: HTMLElement, content: Embedded | { sample?: undefined }): void {
  if (!content.sample) return offerFigures(root);
  const { profiles, sample } = content;
  const part = (id: string): HTMLElement => root.querySelector(`#${id}`) as HTMLElement;
  const [cutter, groups, fitted] = [part('cutter'), profiles.map.length, profiles.populationSizes.length];
  let [cut, width] = [cutOf(profiles), 0];
  const showRows = explore(part('explorer'), colouredBy(sample, cut));

  function redraw(): void {
    width = part('markers').clientWidth;
    if (groups > 1)
      part('markers').innerHTML =
        html`${markers(profiles, cut, { document, width, interactive: true })}`.markup;
    showRows(colouredBy(sample, cut));
    offerFigures(root);
  }

  cutter.hidden = profiles.merges.length === 0;
  cutter.innerHTML =
    html`<label>Cut the tree at <input type="range" name="cut" min="${groups - profiles.merges.length}" max="${groups}" value="${fitted}"></label> <output>${counted(fitted, cut.unit)}</output>`.markup;
  cutter.oninput = ({ target }) => {
    const count = Number((target as HTMLInputElement).value);
    cut = cutOf(profiles, count);
    const others = cut.isFitted
      ? ''
      : `. The figures and sentences here follow; the tables and files have ${fitted}, unless you fit or predict with populations set to ${count}.`;
    (cutter.querySelector('output') as HTMLElement).textContent = counted(count, cut.unit) + others;
    part('cards').innerHTML = cards(cut).markup;
    redraw();
  };
  // The observer also reports the first width. Drawing within its callback would set it off again.
  const observed = part('markers');
  new ResizeObserver(() =>
    requestAnimationFrame(() => observed.clientWidth > 0 && observed.clientWidth !== width && redraw()),
  ).observe(observed);
  if (observed.clientWidth > 0) redraw();
}

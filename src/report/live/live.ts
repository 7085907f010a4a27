/** Makes a report live: its populations can be named, its tree cut elsewhere, its rows explored, and its figures saved. */
import { counted } from '../../errors.js';
import {
  countPopulations,
  membersOf,
  namesIn,
  numbersOf,
  steadyMapAt,
  withMap,
} from '../../model/populations.js';
import type { SavedModel } from '../../model/saved/format.js';
import type { GroupContent } from '../content.js';
import { html } from '../html.js';
import { labelsCsv, toJson } from '../output/text-files.js';
import { PHONE_WIDTH } from '../plots/canvas.js';
import { contentUnder } from '../populations/recut.js';
import { PARTS, shownOf } from '../sections/body.js';
import { explore } from './explorer.js';
import { offer, offerFigures } from './saving.js';
import { watchWidth } from './width.js';

/** A name is drawn into the plots once the typing has paused for this long. */
const TYPING_MILLISECONDS = 300;

/** What the browser page adds to a report. */
export interface Host {
  /** Is told of each part that has been drawn anew. */
  readonly onDraw: (part: Element) => void;
}

/** The report as the user has cut and named it. */
export interface LiveReport {
  model(): SavedModel;
  content(): GroupContent;
}

/** Replaces an element's content, and leaves its folds as they were. */
function redrawPart(part: Element, markup: string): void {
  const titleOf = (fold: Element): string =>
    fold.querySelector('summary')?.textContent.split(/ \(|:/)[0] ?? '';
  const open = [...part.querySelectorAll('details[open]')].map(titleOf);
  part.innerHTML = markup;
  for (const fold of part.querySelectorAll('details')) fold.open = open.includes(titleOf(fold));
}

/** Replaces only the text of the cards, so that a field keeps its focus and its cursor. */
function retitleCards(part: Element, markup: string): void {
  const fresh = Object.assign(document.createElement('template'), { innerHTML: markup }).content;
  const texts = fresh.querySelectorAll('[data-text]');
  part.querySelectorAll('[data-text]').forEach((own, at) => (own.textContent = texts[at].textContent));
}

function cutterFor(model: SavedModel): string {
  const [groups, merges] = [model.components.length, model.merges?.length ?? 0];
  const slider =
    merges > 0 &&
    html`<label>Cut the tree at <input type="range" name="cut" min="${groups - merges}" max="${groups}" value="${countPopulations(model)}"></label> <output></output>`;
  return html`${slider} <span class="downloads">Download <button type="button" class="link" data-save="model.json">the model</button> or <button type="button" class="link" data-save="labels.csv">every row's label</button>, with these names and this cut.</span>`
    .markup;
}

/** `root` holds the report's body. */
export function enliven(root: HTMLElement, content: GroupContent, host?: Host): LiveReport {
  const part = (id: string): HTMLElement => root.querySelector(`#${id}`) as HTMLElement;
  const fitted = content.findings.saved ?? content.findings.summary.model;
  const [cutter, cards, names] = [part('cutter'), part('cards'), namesIn(fitted)];
  const drawn = new Map<string, string>();
  let [count, drawnCount, typing] = [countPopulations(fitted), 0, 0];
  let shown = shownOf(content);
  const explorer = explore(part('explorer'), shown, () => redraw());

  /** A model that nothing was done to stays as it was saved. */
  const editedModel = (): SavedModel =>
    count === countPopulations(fitted) && names.size === 0 && !fitted.populationNames
      ? fitted
      : withMap(fitted, steadyMapAt(fitted, count), names);
  const edited = (): GroupContent => contentUnder(content, editedModel());

  function redraw(): void {
    clearTimeout(typing);
    shown = shownOf(edited());
    // A hidden window has no width.
    const width = cutter.parentElement?.clientWidth || PHONE_WIDTH;
    const canvas = {
      document,
      width,
      isLive: true,
      isOnPage: host !== undefined,
      hidesRings: explorer.hidesRings(),
    };
    for (const [id, draw] of Object.entries(PARTS)) {
      const { markup } = html`${draw(shown, canvas)}`;
      if (markup === drawn.get(id)) continue;
      drawn.set(id, markup);
      (id === 'cards' && count === drawnCount ? retitleCards : redrawPart)(part(id), markup);
      host?.onDraw(part(id));
    }
    drawnCount = count;
    explorer.draw(shown, canvas);
    cutter.querySelector('output')?.replaceChildren(counted(count, shown.cut.unit));
    offerFigures(root);
  }

  cutter.hidden = false;
  cutter.innerHTML = cutterFor(fitted);
  cutter.oninput = ({ target }) => {
    count = Number((target as HTMLInputElement).value);
    redraw();
  };
  cutter.onclick = ({ target }) => {
    const name = (target as HTMLElement).dataset.save;
    const model = editedModel();
    if (name)
      offer(name, new Blob(name === 'model.json' ? [toJson(model)] : [...labelsCsv(content.labels, model)]));
  };
  cards.oninput = ({ target }) => {
    const { dataset, value } = target as HTMLInputElement;
    const model = editedModel();
    const key = membersOf(model)[numbersOf(model).indexOf(Number(dataset.name))].join();
    if (value.trim() === '') names.delete(key);
    else names.set(key, value.trim());
    clearTimeout(typing);
    typing = window.setTimeout(redraw, TYPING_MILLISECONDS);
  };
  cards.onchange = redraw;
  part('unusual').onclick = ({ target }) => {
    const { row } = (target as HTMLElement).dataset;
    if (row !== undefined) explorer.showRow(Number(row));
  };
  watchWidth(cutter.parentElement ?? root, redraw);
  return { model: editedModel, content: edited };
}

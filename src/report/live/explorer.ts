/** Makes a report's scatter live: a row's details, a search for a row, and a choice of axes and colours. */
import { html } from '../html.js';
import type { Html } from '../html.js';
import {
  axesOf,
  captionFor,
  columnView,
  firstColumns,
  legendFor,
  scatterPlot,
  suitsEllipses,
  tipFor,
} from '../plots/scatter.js';
import type { Look } from '../plots/scatter.js';
import type { Coloured } from '../rows/coloured.js';
import type { Canvas } from '../plots/canvas.js';
import { idOf } from '../rows/labels.js';
import type { Shown } from '../sections/body.js';
import { capitalised, count } from '../text.js';
import { Tip } from './tip.js';

const menu = (
  name: string,
  label: string,
  options: [value: string | number, text: string][],
  chosen = 0,
): Html =>
  html`<label>${label} <select name="${name}">${options.map(([value, text], at) => html`<option value="${value}" ${at === chosen && 'selected'}>${text}</option>`)}</select></label>`;

function controlsFor(sample: Coloured): Html {
  const { views, classes, outliers, idName, columnsLeftOut } = sample;
  const axes = axesOf(sample);
  const numbered = (texts: string[]): [number, string][] => texts.map((text, at) => [at, text]);
  const [x, y] = firstColumns(sample).map((axis) => axes.findIndex(({ name }) => name === axis.name));
  const columns = numbered(axes.map(({ name }) => name));
  const colours: [Look['colour'], string][] = [['cluster', sample.unit === 'group' ? 'Group' : 'Population']];
  if (classes) colours.push(['class', 'Known class']);
  if (sample.responsibilities.some((pairs) => pairs.length > 1) || sample.numbers.length > 1)
    colours.push(['uncertainty', 'Uncertainty']);
  return html`${menu('view', 'Axes', numbered([...views.map(({ title }) => title), 'Two columns']))}
    <span class="columns">${menu('across', 'Across', columns, x)}${menu('up', 'Up', columns, y)}${columnsLeftOut > 0 && html`<span>The ${count(columnsLeftOut)} columns that differ least are not listed.</span>`}</span>
    ${menu('colour', 'Colour', colours)}
    <label><input type="checkbox" name="ellipses" checked> Ellipses</label>
    <label ${!outliers.includes(true) && 'hidden'}><input type="checkbox" name="rings" checked> Outliers' rings</label>
    <label>Find a row <input type="search" name="row" placeholder="${idName}"></label> <output></output>`;
}

export interface Explorer {
  draw(shown: Shown, canvas: Canvas): void;
  hidesRings(): boolean;
  /** Brings a row of the data into view, with its details. */
  showRow(row: number): void;
}

/** `figure` is the one that the section on the rows wrote. `onChange` is to draw the report again. */
export function explore(figure: HTMLElement, first: Shown, onChange: () => void): Explorer {
  const [controls, stage, caption] = ['.controls', '.stage', '.view'].map(
    (selector) => figure.querySelector(selector) as HTMLElement,
  );
  controls.innerHTML = controlsFor(first.coloured).markup;
  controls.hidden = false;
  stage.innerHTML =
    html`<div></div><div class="area" tabindex="0" role="group" aria-label="The rows. The arrow keys move from one to the next."></div>`.markup;
  const [key, area] = [...stage.children] as HTMLElement[];
  const field = (name: string): HTMLInputElement =>
    controls.querySelector(`[name=${name}]`) as HTMLInputElement;
  const [axes, tip] = [axesOf(first.sample), new Tip(area)];
  let [latest, choseEllipses] = [first, false];

  function draw(shown: Shown, canvas: Canvas): void {
    const sample = (latest = shown).coloured;
    const projection = sample.views.at(Number(field('view').value));
    const view =
      projection ?? columnView(axes[Number(field('across').value)], axes[Number(field('up').value)]);
    if (!choseEllipses) field('ellipses').checked = suitsEllipses(sample, view);
    const look: Look = {
      view,
      colour: field('colour').value as Look['colour'],
      ellipses: field('ellipses').checked,
    };
    (controls.querySelector('.columns') as HTMLElement).hidden = projection !== undefined;
    controls.querySelector('[value=cluster]')?.replaceChildren(capitalised(sample.unit));
    key.innerHTML = legendFor(sample, look, canvas).markup;
    const { element, points } = scatterPlot(sample, look, canvas);
    area.replaceChildren(element);
    tip.attach(points, (row) => tipFor(sample, view, row));
    caption.textContent = captionFor(look);
  }

  /** A row that is not drawn is still told of. −1 is a row that there is not. */
  function find(row: number): void {
    const { sample, labels, cut, populations } = latest;
    const isDrawn = tip.showRow(sample.rows.indexOf(row));
    const found =
      row < 0
        ? `No ${labels.idName} is called that.`
        : `${capitalised(labels.idName)} ${idOf(labels, row)} is in ${cut.unit} ${cut.titles[cut.numbers.indexOf(populations[row])]}${isDrawn ? '' : ', and is not among the rows drawn'}.`;
    controls.querySelector('output')?.replaceChildren(field('row').value.trim() === '' ? '' : found);
  }

  field('row').oninput = () => {
    const [{ labels }, wanted] = [latest, field('row').value.trim()];
    find(labels.groups.findIndex((_, row) => idOf(labels, row) === wanted));
  };
  controls.onchange = ({ target }) => {
    choseEllipses ||= target === field('ellipses');
    if (target !== field('row')) onChange();
  };
  return {
    draw,
    hidesRings: () => !field('rings').checked,
    showRow(row) {
      field('row').value = idOf(latest.labels, row);
      area.scrollIntoView({ block: 'center' });
      area.focus({ preventScroll: true });
      find(row);
    },
  };
}

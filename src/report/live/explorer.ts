/** Makes a report's scatter live: tips on the rows, and a choice of axes and colours. */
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
} from '../plots/scatter.js';
import type { Look } from '../plots/scatter.js';
import type { Coloured } from '../rows/coloured.js';
import { count } from '../text.js';

const menu = (
  name: string,
  label: string,
  options: [value: string | number, text: string][],
  chosen = 0,
): Html =>
  html`<label>${label} <select name="${name}">${options.map(([value, text], at) => html`<option value="${value}" ${at === chosen && 'selected'}>${text}</option>`)}</select></label>`;

function controlsFor(sample: Coloured): Html {
  const { views, classes, names, columnsLeftOut } = sample;
  const axes = axesOf(sample);
  const numbered = (texts: string[]): [number, string][] => texts.map((text, at) => [at, text]);
  const [x, y] = firstColumns(sample).map((axis) => axes.findIndex(({ name }) => name === axis.name));
  const columns = numbered(axes.map(({ name }) => name));
  const colours: [Look['colour'], string][] = [['cluster', sample.unit === 'group' ? 'Group' : 'Population']];
  if (classes) colours.push(['class', 'Known class']);
  if (names.length > 1) colours.push(['uncertainty', 'Uncertainty']);
  return html`${menu('view', 'Axes', numbered([...views.map(({ title }) => title), 'Two columns']))}
    <span class="columns">${menu('across', 'Across', columns, x)}${menu('up', 'Up', columns, y)}${columnsLeftOut > 0 && html`<span>The ${count(columnsLeftOut)} columns that differ least are not listed.</span>`}</span>
    ${menu('colour', 'Colour', colours)}
    <label><input type="checkbox" name="ellipses" checked> Ellipses</label>`;
}

/** `figure` is the one that the section on the rows wrote. The result draws it, with the rows in any populations. */
export function explore(figure: HTMLElement, first: Coloured): (sample: Coloured) => void {
  const [controls, stage, caption] = ['.controls', '.stage', '.view'].map(
    (selector) => figure.querySelector(selector) as HTMLElement,
  );
  controls.innerHTML = controlsFor(first).markup;
  controls.hidden = false;
  const field = (name: string): HTMLInputElement =>
    controls.querySelector(`[name=${name}]`) as HTMLInputElement;
  const axes = axesOf(first);
  let [latest, choseEllipses] = [first, false];

  function redraw(sample: Coloured): void {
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
    stage.innerHTML = legendFor(sample, look).markup;
    stage.append(scatterPlot(sample, look, { document, width: figure.clientWidth, interactive: true }, true));
    caption.textContent = captionFor(look);
    latest = sample;
  }

  controls.onchange = ({ target }) => {
    choseEllipses ||= target === field('ellipses');
    redraw(latest);
  };
  return redraw;
}

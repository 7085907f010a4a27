/** Makes a report's scatter live: tips on the rows, and a choice of axes and colours. */
import { html } from '../html.js';
import type { Html } from '../html.js';
import { axesOf, captionFor, columnView, firstColumns, legendFor, scatterPlot } from '../plots/scatter.js';
import type { Look } from '../plots/scatter.js';
import type { Sample } from '../rows/sample.js';
import { count } from '../text.js';

const menu = (
  name: string,
  label: string,
  options: [value: string | number, text: string][],
  chosen = 0,
): Html =>
  html`<label>${label} <select name="${name}">${options.map(([value, text], at) => html`<option value="${value}" ${at === chosen && 'selected'}>${text}</option>`)}</select></label>`;

function controlsFor(sample: Sample): Html {
  const { views, classes, groupNames, columnsLeftOut } = sample;
  const axes = axesOf(sample);
  const numbered = (texts: string[]): [number, string][] => texts.map((text, at) => [at, text]);
  const [x, y] = firstColumns(sample).map((axis) => axes.findIndex(({ name }) => name === axis.name));
  const columns = numbered(axes.map(({ name }) => name));
  const colours: [Look['colour'], string][] = [['cluster', sample.unit === 'group' ? 'Group' : 'Population']];
  if (classes) colours.push(['class', 'Known class']);
  if (groupNames.length > 1) colours.push(['uncertainty', 'Uncertainty']);
  return html`${menu('view', 'Axes', numbered([...views.map(({ title }) => title), 'Two columns']))}
    <span class="columns">${menu('across', 'Across', columns, x)}${menu('up', 'Up', columns, y)}${columnsLeftOut > 0 && html`<span>The ${count(columnsLeftOut)} columns that differ least are not listed.</span>`}</span>
    ${menu('colour', 'Colour', colours)}
    <label><input type="checkbox" name="ellipses" checked> Ellipses</label>`;
}

/** `figure` is the one that the section on the rows wrote. */
export function explore(figure: Element, sample: Sample): void {
  const [controls, stage, caption] = ['.controls', '.stage', '.view'].map(
    (selector) => figure.querySelector(selector) as HTMLElement,
  );
  controls.innerHTML = controlsFor(sample).markup;
  controls.hidden = false;
  const field = (name: string): HTMLInputElement =>
    controls.querySelector(`[name=${name}]`) as HTMLInputElement;
  const axes = axesOf(sample);
  let width = 0;

  function redraw(): void {
    const projection = sample.views.at(Number(field('view').value));
    const look: Look = {
      view: projection ?? columnView(axes[Number(field('across').value)], axes[Number(field('up').value)]),
      colour: field('colour').value as Look['colour'],
      ellipses: field('ellipses').checked,
    };
    (controls.querySelector('.columns') as HTMLElement).hidden = projection !== undefined;
    width = figure.clientWidth;
    stage.innerHTML = legendFor(sample, look).markup;
    stage.append(scatterPlot(sample, look, { document, width, interactive: true }, true));
    caption.textContent = captionFor(look);
  }

  controls.onchange = redraw;
  // The observer also reports the first width. Drawing within its callback would set it off again.
  new ResizeObserver(() =>
    requestAnimationFrame(() => figure.clientWidth > 0 && figure.clientWidth !== width && redraw()),
  ).observe(figure);
  if (figure.clientWidth > 0) redraw();
}

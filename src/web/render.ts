/** Draws the page from its state. A part is drawn again only when what it shows has changed, so that folds and menus stay as they are. */
import { counted } from '../errors.js';
import { countPopulations } from '../model/populations.js';
import { html } from '../report/html.js';
import { element, fill, part } from './dom.js';
import { nameOfFiles } from './files.js';
import { noticeOf } from './notices.js';
import { describe, linkFlags } from './remedies.js';
import { chooser, show, showFit, showPrediction, showTests } from './results.js';
import type { LoadedTable, Result, State } from './state.js';
import type { Remedy } from '../notes.js';

/** Every control that starts a task. */
const STARTERS =
  '#drop button, #fit, #fit-now, #test, #load-model, #check, #show-partial, [data-refine], .toolbar :is(button, select, input)';

function showTable({ files, format, preview }: LoadedTable): void {
  const settings = describe(format as Remedy);
  show(
    'preview',
    html`<p><strong>${nameOfFiles(files)}</strong> has ${counted(preview.rows, 'row')} and ${counted(preview.columns.length, 'column')}${settings !== '' && `, as read with ${settings}`}.</p>
      ${noticeOf(preview.notes)}`,
  );
}

/** The downloads that this result does not have. */
function lacking(result: Result): string[] {
  const isFit = result.kind === 'fit';
  const { shares } = isFit ? result.value.findings.summary : result.value.across;
  const absent = {
    'shares.csv': !shares,
    'report.html': !isFit,
    'model.json': !isFit,
    'parameters.csv': !isFit,
    'candidates.csv': !isFit,
    'markers.csv': !isFit || !result.value.sample,
    'coefficients.csv': !isFit || result.value.findings.summary.model.response === null,
  };
  return Object.entries(absent).flatMap(([name, isAbsent]) => (isAbsent ? name : []));
}

function showResult(result: Result): void {
  const isFit = result.kind === 'fit';
  part('chooser').hidden = !isFit || !result.value.sample || result.value.findings.refinement !== undefined;
  part('recut').hidden = isFit || !result.value.model.merges?.length;
  for (const button of document.querySelectorAll<HTMLElement>('[data-download]'))
    button.hidden = lacking(result).includes(button.dataset.download ?? '');
  if (isFit) showFit(result.value);
  else showPrediction(result.value, result.model.name);
}

export function render(state: State, before: Partial<State>): void {
  const { table, model, result, tests, task, error } = state;
  const hasChanged = (key: keyof State): boolean => state[key] !== before[key];
  const shown = {
    roles: table,
    setup: table,
    result,
    running: task,
    'model-waiting': model,
    'show-partial': state.partial,
    'check-result': state.check,
    'earlier-result': result && result.files !== table?.files,
    'data-error': error?.place === 'data-error',
    'fit-error': error?.place === 'fit-error',
  };
  for (const [id, isShown] of Object.entries(shown)) part(id).hidden = !isShown;
  const texts = {
    status: state.status,
    'check-result': state.check,
    'model-waiting': model && `The model in ${model.name} is loaded. Now give it a table to predict.`,
    'earlier-result':
      result &&
      `This result is of ${nameOfFiles(result.files)}, as loaded earlier. It stays until a new one is ready.`,
  };
  for (const [id, text = ''] of Object.entries(texts))
    if (part(id).textContent !== text) part(id).textContent = text;

  if (table && hasChanged('table')) showTable(table);
  if (result && hasChanged('result')) showResult(result);
  if (hasChanged('downloadNotes')) show('download-notices', html`${noticeOf(state.downloadNotes ?? [])}`);
  if (hasChanged('tests')) {
    if (tests) showTests(tests.value);
    else fill(part('tests'), html``);
  }
  if (error && hasChanged('error')) {
    linkFlags(Object.assign(part(error.place), { textContent: error.message }));
    part(error.place).scrollIntoView({ block: 'nearest' });
  }

  const bar = element('bar', HTMLProgressElement);
  if (task?.fraction === undefined) bar.removeAttribute('value');
  else bar.value = task.fraction;
  for (const control of document.querySelectorAll<HTMLButtonElement>(STARTERS))
    control.disabled = task !== undefined;
  // A choice that came to nothing gives way to what is shown.
  if (task) return;
  for (const option of chooser.options) option.selected = option.defaultSelected;
  if (result?.kind === 'prediction')
    element('cut', HTMLInputElement).value = String(countPopulations(result.value.model));
}

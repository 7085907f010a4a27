/** The browser page: it wires the controls to the worker. */
import { listOf, messageOf } from '../errors.js';
import type { ReadOptions } from '../files/options.js';
import type { ReportContent } from '../report/content.js';
import { duration } from '../report/text.js';
import { describeProgress } from '../report/words.js';
import { WorkerError, connect } from './client.js';
import { offer } from '../report/live/saving.js';
import { element, part } from './dom.js';
import {
  buildForms,
  field,
  fitOptions,
  formatForm,
  formatOptions,
  optionsForm,
  predictOptions,
  readOptions,
  testOptions,
} from './forms.js';
import type { Download } from './protocol.js';
import { linkFlags, linkNotices } from './remedies.js';
import { chooser, showFit, showNotices, showPrediction, showTests } from './results.js';
import { showPreview, watchRoles } from './roles.js';

const bar = element('bar', HTMLProgressElement);
const ask = connect((progress) => {
  bar.value = progress.fraction;
  part('status').textContent =
    `${describeProgress(progress)}. Running on ${progress.backend}: ${progress.device}.`;
});

let files: File[] | undefined;
let shown: ReportContent | undefined;
let busy = false;

/** Runs one task at a time, and shows its failure in the given place. */
async function attempt(
  errorId: 'data-error' | 'fit-error',
  status: string,
  task: () => Promise<string>,
): Promise<void> {
  if (busy) return;
  const controls = document.querySelectorAll<HTMLButtonElement>(
    '#choose, #choose-folder, #example, #fit, #fit-now, #test, #load-model, #check',
  );
  const setBusy = (value: boolean): void => {
    busy = value;
    part('running').hidden = !value;
    for (const control of controls) control.disabled = value;
  };
  const focused = document.activeElement;
  for (const id of ['data-error', 'fit-error']) part(id).hidden = true;
  bar.removeAttribute('value');
  part('status').textContent = status;
  setBusy(true);
  if (['fit', 'fit-now', 'test'].some((id) => focused === part(id))) part('cancel').focus();
  try {
    part('status').textContent = await task();
  } catch (error) {
    const cancelled = error instanceof WorkerError && error.code === 'aborted';
    part('status').textContent = cancelled ? 'Cancelled.' : '';
    linkFlags(Object.assign(part(errorId), { hidden: cancelled, textContent: messageOf(error) }));
    part(errorId).scrollIntoView({ block: 'nearest' });
  } finally {
    const stranded = [document.body, part('cancel')].includes(document.activeElement as HTMLElement);
    setBusy(false);
    if (stranded && focused instanceof HTMLElement) focused.focus({ preventScroll: true });
  }
}

/** Without `roles`, the columns keep those that they have. */
function open(load: () => Promise<File[]> | File[], roles?: ReadOptions): Promise<void> {
  return attempt('data-error', '', async () => {
    part('roles').hidden = part('setup').hidden = part('result').hidden = true;
    part('tests').textContent = '';
    part('preview').textContent = 'Reading…';
    shown = undefined;
    try {
      files = await load();
      const preview = await ask('preview', files, formatOptions());
      showPreview(
        listOf(
          files.map(({ name }) => name),
          2,
        ),
        preview,
        roles,
      );
      linkNotices(part('preview'));
    } catch (error) {
      part('preview').textContent = '';
      throw error;
    }
    part('roles').hidden = part('setup').hidden = false;
    return '';
  });
}

function openNew(load: () => Promise<File[]> | File[], roles: ReadOptions = {}): void {
  if (!busy) formatForm.reset();
  // So that Enter fits the file. A button that is hidden takes no focus.
  void open(load, roles).then(() => part('fit-now').focus());
}

function goToResult(): void {
  part('result').focus({ preventScroll: true });
  part('result').scrollIntoView();
}

async function fit(data: File[]): Promise<string> {
  const started = performance.now();
  showFit((shown = await ask('fit', data, readOptions(), fitOptions())));
  goToResult();
  const { partial, backend, device } = shown.findings.summary;
  return `${partial ? 'Cancelled after' : 'Fitted in'} ${duration((performance.now() - started) / 1000)} on ${backend}: ${device}.`;
}

function showCandidate(index: number): void {
  const status = part('status').textContent;
  void attempt('fit-error', status, async () => {
    showFit((shown = await ask('show', index)));
    if (document.activeElement !== chooser) goToResult();
    return status;
  });
}

/** In the order of their names and numbers. Of several, the hidden ones and Spark's are left out. */
const visible = (picked: File[]): File[] =>
  picked
    .filter(({ name }) => picked.length === 1 || !/^[._]/.test(name))
    .sort((a, b) =>
      (a.webkitRelativePath || a.name).localeCompare(b.webkitRelativePath || b.name, 'en', { numeric: true }),
    );

/** Calls `use` with the files that a button's hidden input is given. */
function onPick(buttonId: string, inputId: string, use: (picked: File[]) => void): void {
  const input = element(inputId, HTMLInputElement);
  part(buttonId).onclick = () => input.click();
  input.onchange = () => {
    const picked = visible([...(input.files ?? [])]);
    input.value = '';
    if (picked.length > 0) use(picked);
  };
}

/** After a remedy has set the controls: reads the file again if its format was changed, and repeats the task that had the note. */
async function repeat({ target, detail: names }: CustomEvent<string[]>): Promise<void> {
  const [current, place] = [files, (target as Element).closest('#tests, #preview, #report')?.id];
  const hadFit = shown !== undefined;
  if (current && names.some((name) => formatForm.contains(document.getElementById(`field-${name}`))))
    await open(() => current);
  if (place === 'tests') part('test').click();
  else if (place === 'report' && hadFit) optionsForm.requestSubmit();
}

function download(name: string): void {
  const status = part('status').textContent;
  void attempt('fit-error', status, async () => {
    if (name === 'report.html' && shown) {
      const content = shown;
      const { reportDocument } = await import('../report/document.js');
      offer(name, new Blob([reportDocument(content, document)], { type: 'text/html' }));
    } else {
      const { content, notes } = await ask('download', name as Download);
      offer(name, content);
      showNotices(notes);
    }
    return status;
  });
}

buildForms();
watchRoles();
onPick('choose', 'file', (picked) => openNew(() => picked));
onPick('choose-folder', 'folder', (picked) => openNew(() => picked));
onPick('load-model', 'model-file', ([model]) => {
  void attempt('fit-error', 'Predicting…', async () => {
    if (files)
      showPrediction(await ask('predict', files, readOptions(), model, predictOptions()), model.name);
    shown = undefined;
    goToResult();
    return '';
  });
});

part('example').onclick = () => {
  const load = async (): Promise<File[]> => [
    new File([await (await fetch(new URL('wine.csv', import.meta.url))).blob()], 'wine.csv'),
  ];
  openNew(load, { response: 'alcohol', truth: 'cultivar' });
};

document.ondragover =
  document.ondragleave =
  document.ondrop =
    (event) => {
      event.preventDefault();
      part('drop').classList.toggle('over', event.type === 'dragover');
      const dropped = event.type === 'drop' ? visible([...(event.dataTransfer?.files ?? [])]) : [];
      if (dropped.length > 0) openNew(() => dropped);
    };

formatForm.onchange = () => {
  const current = files;
  if (current) void open(() => current);
};
optionsForm.onsubmit = (event) => {
  event.preventDefault();
  const current = files;
  if (current) void attempt('fit-error', 'Reading…', () => fit(current));
};
part('test').onclick = () =>
  void attempt('fit-error', 'Reading…', async () => {
    part('tests').textContent = '';
    if (files) showTests(await ask('test', files, readOptions(), testOptions()));
    return '';
  });
part('check').onclick = () =>
  void attempt('data-error', part('status').textContent, async () => {
    const [result, status] = [part('check-result'), part('status').textContent];
    Object.assign(result, { hidden: false, textContent: 'Comparing the graphics card with the CPU…' });
    result.textContent = await ask('check', field('gpu').value || undefined);
    return status;
  });
part('cancel').onclick = () => void ask('cancel');
document.addEventListener('remedy', (event) => void repeat(event as CustomEvent<string[]>));
chooser.onchange = () => showCandidate(Number(chooser.value));

part('result').onclick = (event) => {
  const target = (event.target as Element).closest<HTMLElement>('svg a, [data-candidate], [data-download]');
  const candidate =
    target?.dataset.candidate ??
    /#candidate-(\d+)/.exec(target?.getAttribute('href') ?? target?.getAttribute('xlink:href') ?? '')?.[1];
  const name = target?.dataset.download;
  if (target) event.preventDefault();
  if (candidate !== undefined) showCandidate(Number(candidate));
  else if (name) download(name);
};

let width = innerWidth;
onresize = () => {
  if (shown && width !== innerWidth) showFit(shown);
  width = innerWidth;
};

/** The browser page: it wires the controls to the tasks. */
import { element, part } from './dom.js';
import { droppedFiles, visible } from './files.js';
import { buildForms, formatForm, optionsForm } from './forms.js';
import type { Download } from './protocol.js';
import { chooser } from './results.js';
import { watchRoles } from './roles.js';
import {
  cancel,
  checkCard,
  download,
  fit,
  goToResult,
  open,
  predict,
  refine,
  reread,
  showCandidate,
  showPartial,
  state,
  test,
} from './tasks.js';

/** Calls `use` with the files that the buttons' hidden input is given. */
function onPick(buttonIds: string[], inputId: string, use: (picked: File[]) => Promise<void>): void {
  const input = element(inputId, HTMLInputElement);
  for (const id of buttonIds) part(id).onclick = () => input.click();
  input.onchange = () => {
    const picked = visible([...(input.files ?? [])]);
    input.value = '';
    if (picked.length > 0) void use(picked);
  };
}

/** After a remedy has set the controls: reads the file again if its format was changed, and repeats the task that had the note. */
async function repeat({ target, detail: names }: CustomEvent<string[]>): Promise<void> {
  const place = (target as Element).closest('#tests, #preview, #report')?.id;
  const isOfFormat = names.some((name) => formatForm.contains(document.getElementById(`field-${name}`)));
  if (isOfFormat && !(await reread())) return;
  if (place === 'tests') await test();
  else if (place === 'report')
    await (state.result?.kind === 'prediction' ? predict(state.result.model) : fit());
}

buildForms();
watchRoles();
onPick(['choose'], 'file', (picked) => open(() => picked));
onPick(['choose-folder'], 'folder', (picked) => open(() => picked));
onPick(['choose-model', 'load-model'], 'model-file', ([model]) => predict(model));

part('example').onclick = () => {
  const load = async (): Promise<File[]> => [
    new File([await (await fetch(new URL('wine.csv', import.meta.url))).blob()], 'wine.csv'),
  ];
  void open(load, { response: 'alcohol', truth: 'cultivar' });
};

document.ondragover =
  document.ondragleave =
  document.ondrop =
    (event) => {
      event.preventDefault();
      part('drop').classList.toggle('over', event.type === 'dragover');
      if (event.type !== 'drop' || !event.dataTransfer?.types.includes('Files')) return;
      const files = droppedFiles(event.dataTransfer);
      void open(() => files);
    };

formatForm.onchange = () => void reread();
optionsForm.onsubmit = (event) => {
  event.preventDefault();
  void fit();
};
part('test').onclick = () => void test();
part('check').onclick = () => void checkCard();
part('cancel').onclick = () => void cancel();
part('show-partial').onclick = showPartial;
document.addEventListener('remedy', (event) => void repeat(event as CustomEvent<string[]>));
chooser.onchange = () => void showCandidate(Number(chooser.value));
part('cut').onchange = () => {
  const { result } = state;
  if (result?.kind === 'prediction')
    void predict(result.model, element('cut', HTMLInputElement).valueAsNumber, result.files);
};

part('result').onclick = (event) => {
  const target = (event.target as Element).closest<HTMLElement>(
    'svg a, [data-candidate], [data-download], [data-refine]',
  );
  const candidate =
    target?.dataset.candidate ??
    /#candidate-(\d+)/.exec(target?.getAttribute('href') ?? target?.getAttribute('xlink:href') ?? '')?.[1];
  const name = target?.dataset.download;
  if (target) event.preventDefault();
  if (candidate !== undefined) void showCandidate(Number(candidate)).then((done) => done && goToResult());
  else if (name) void download(name as Download);
  else if (target?.dataset.refine) void refine(Number(target.dataset.refine));
};

// Nothing is stored, so leaving would lose the work.
onbeforeunload = (event) => {
  if (state.result ?? state.tests ?? state.task) event.preventDefault();
};

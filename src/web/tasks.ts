/** What the page can be asked to do. One task runs at a time, and one that fails or is cancelled leaves the state as it was. */
import { counted, messageOf } from '../errors.js';
import type { ReadOptions } from '../files/options.js';
import { offer } from '../report/live/saving.js';
import { duration } from '../report/text.js';
import { describeProgress } from '../report/progress.js';
import { WorkerError, connect } from './client.js';
import { part } from './dom.js';
import { isModel, nameOfFiles } from './files.js';
import {
  field,
  fitOptions,
  formatOptions,
  predictOptions,
  readOptions,
  readOptionsToPredict,
  refineOptions,
  testOptions,
} from './forms.js';
import type { Download, Origin, Preview } from './protocol.js';
import { render } from './render.js';
import { editedContent, editedModel } from './results.js';
import { setColumns } from './roles.js';
import { isFinished, isSameOrigin } from './state.js';
import type { Result, State } from './state.js';

type Changes = Partial<State>;
type Place = NonNullable<State['error']>['place'];

export let state: State = { status: '' };

function update(changes: Changes): void {
  const before = state;
  state = { ...before, ...changes };
  render(state, before);
  if (state.result !== before.result || state.partial !== before.partial)
    void ask(
      'keepOnly',
      [state.result, state.partial].flatMap((result) => result?.id ?? []),
    );
}

const ask = connect((progress) =>
  update({
    task: { fraction: progress.fraction },
    status: `${describeProgress(progress)}. Running on ${progress.backend}: ${progress.device}.`,
  }),
);

/** Set if a setting of the format was changed while a task ran. */
let isFormatPending = false;

/** Resolves to whether the task ran and succeeded. */
async function run(place: Place, status: string, task: () => Promise<Changes>): Promise<boolean> {
  if (state.task) {
    update({
      error: {
        place,
        message: 'The page is still busy. Wait for it or press Cancel, and then try that again.',
      },
    });
    return false;
  }
  const focused = document.activeElement;
  update({ task: {}, status, error: undefined, refused: undefined });
  if (['fit', 'fit-now', 'test'].some((id) => focused === part(id))) part('cancel').focus();
  const outcome = await task().catch((error: unknown) =>
    error instanceof Error ? error : new Error(String(error)),
  );
  const isStranded = [document.body, part('cancel'), focused].includes(document.activeElement);
  if (!(outcome instanceof Error)) update({ task: undefined, status: '', error: undefined, ...outcome });
  else if (outcome instanceof WorkerError && outcome.code === 'aborted')
    update({ task: undefined, status: 'Cancelled.', error: undefined });
  else update({ task: undefined, status: '', error: { place, message: messageOf(outcome) } });
  if (isStranded && focused instanceof HTMLElement) focused.focus({ preventScroll: true });
  if (isFormatPending) await reread();
  return !(outcome instanceof Error);
}

export function goToResult(): void {
  part('result').focus({ preventScroll: true });
  part('result').scrollIntoView();
}

const showing = (result: Result): Changes => ({ result, partial: undefined, downloadNotes: undefined });

/** The columns keep their roles if the files have the names of those before. Otherwise they begin with `roles`. */
async function read(files: File[], roles: ReadOptions = {}): Promise<Changes> {
  let format: ReadOptions, preview: Preview;
  try {
    preview = await ask('preview', files, (format = formatOptions()));
  } catch (error) {
    const namesSetting =
      /--[a-z]/.test(messageOf(error)) || !(error instanceof WorkerError && error.code === 'invalid-file');
    if (!state.table || namesSetting) update({ refused: files });
    throw error;
  }
  const isForPrediction = state.model !== undefined || state.result?.kind === 'prediction';
  if (preview.rows < (state.table && !isForPrediction ? 2 : 1))
    throw new Error(
      `${nameOfFiles(files)} has ${counted(preview.rows, 'row')}, which cannot be fitted, so it was not loaded.${preview.rows > 0 ? ' To predict it, drop it together with a saved model.' : ''}`,
    );
  const isSame = state.table && nameOfFiles(state.table.files) === nameOfFiles(files);
  setColumns(preview, isSame ? undefined : roles);
  return { table: { files, format, preview } };
}

/** Reads the refused files, or else the loaded ones, by the present settings of the format, now or as soon as the running task ends. */
export async function reread(): Promise<boolean> {
  const { table, task, refused: files = table?.files } = state;
  isFormatPending = task !== undefined;
  const isRead = files !== undefined && !task && (await run('data-error', 'Reading…', () => read(files)));
  if (isRead && state.model) await predict(state.model);
  return isRead;
}

/** Takes a table, a saved model, or both. A model is applied as soon as there is a table. */
export async function open(load: () => Promise<File[]> | File[], roles?: ReadOptions): Promise<void> {
  const opened = await run('data-error', 'Reading…', async () => {
    const files = await load();
    if (files.length === 0) throw new Error('There is no file in that. Give a table, or a folder of tables.');
    const areModels = await Promise.all(files.map(isModel));
    const [models, tables] = [true, false].map((kind) => files.filter((_, at) => areModels[at] === kind));
    if (models.length > 1) throw new Error(`These are ${models.length} saved models. Give one at a time.`);
    for (const model of models) await ask('checkModel', model).then(() => update({ model }));
    return tables.length > 0 ? read(tables, roles) : {};
  });
  if (opened && state.model) await predict(state.model);
  // So that Enter fits the file.
  else if (opened) part('fit-now').focus();
}

/** `populations` recuts the model's tree. Without a table, the model waits for one. */
export async function predict(model: File, populations?: number, files = state.table?.files): Promise<void> {
  const done = await run('fit-error', 'Predicting…', async () => {
    if (!files) return ask('checkModel', model).then(() => ({ model }));
    update({ model: undefined });
    const reading = files === state.table?.files ? readOptionsToPredict() : (state.result?.reading ?? {});
    const kept = await ask('predict', files, reading, model, { ...predictOptions(), populations });
    return showing({ kind: 'prediction', files, reading, model, ...kept });
  });
  if (done && files) goToResult();
}

function origin(): Origin {
  if (!state.table) throw new Error('Choose a file first.');
  return { files: state.table.files, reading: readOptions() };
}

export async function fit(): Promise<void> {
  const [started, before] = [performance.now(), state.result];
  await run('fit-error', 'Reading…', async () => {
    const from = origin();
    const result = {
      kind: 'fit' as const,
      ...from,
      ...(await ask('fit', from.files, from.reading, fitOptions())),
    };
    const { partial, backend, device } = result.value.findings.summary;
    const status = `${partial ? 'Cancelled after' : 'Fitted in'} ${duration((performance.now() - started) / 1000)} on ${backend}: ${device}.`;
    if (partial && isFinished(before))
      return { partial: result, status: `${status} The finished result is kept.` };
    const tests = state.tests && isSameOrigin(state.tests, from) ? state.tests : undefined;
    return { ...showing(result), tests, status };
  });
  if (state.result !== before) goToResult();
}

/** A cancelled search for parts leaves the result as it was. */
export async function refine(population: number): Promise<void> {
  const { result } = state;
  const done = await run('fit-error', 'Reading…', async () => {
    if (result?.kind !== 'fit') return {};
    const { files, reading } = result;
    const model = editedModel() ?? result.value.findings.summary.model;
    const refined = { ...result, ...(await ask('refine', files, reading, model, refineOptions(population))) };
    const { summary, refinement } = refined.value.findings;
    if (summary.partial) return { status: 'Cancelled. The finished result is kept.' };
    if (refinement?.parts.length !== 1) return showing(refined);
    throw new Error(
      `Population ${population + 1} has no finer parts with a boundary between them, so the result is as it was.`,
    );
  });
  if (done) goToResult();
}

export function showPartial(): void {
  if (state.partial) update({ ...showing(state.partial), tests: undefined, status: '' });
}

export const test = (): Promise<boolean> =>
  run('fit-error', 'Reading…', async () => {
    const from = origin();
    const value = await ask('test', from.files, from.reading, testOptions());
    const keepsEarlier = value.partial && state.tests?.value.partial === false;
    return keepsEarlier ? { status: 'Cancelled. The finished test is kept.' } : { tests: { ...from, value } };
  });

export function showCandidate(index: number): Promise<boolean> {
  const { result, status } = state;
  return run('fit-error', status, async () =>
    result?.kind === 'fit'
      ? { ...showing({ ...result, ...(await ask('show', result.id, index)) }), status }
      : {},
  );
}

export function download(name: Download | 'report.html'): Promise<boolean> {
  const { result, status } = state;
  return run('fit-error', status, async () => {
    if (result?.kind === 'fit' && name === 'report.html') {
      const { reportDocument } = await import('../report/document.js');
      offer(name, new Blob([reportDocument(editedContent(result.value), document)], { type: 'text/html' }));
    }
    if (!result || name === 'report.html') return { status };
    const edited = result.kind === 'fit' ? editedModel() : undefined;
    const { content, notes } = await ask('download', result.id, name, edited);
    offer(name, content);
    return { downloadNotes: notes, status };
  });
}

export const checkCard = (): Promise<boolean> =>
  run('fit-error', 'Comparing the graphics card with the CPU…', async () => ({
    check: await ask('check', field('gpu').value || undefined),
  }));

export const cancel = (): Promise<void> => ask('cancel');

/** The files that a user picks or drops. */
import { listOf } from '../errors.js';
import { FORMAT } from '../model/saved/format.js';

/** A saved model names its format in its first field. */
const MODEL_HEAD_BYTES = 200;

export const pathOf = ({ webkitRelativePath, name }: File): string => webkitRelativePath || name;

export const nameOfFiles = (files: File[]): string =>
  listOf(
    files.map(({ name }) => name),
    2,
  );

/** In the order of their names and numbers. Of several, the hidden ones and Spark's are left out. */
export const visible = (picked: File[]): File[] =>
  picked
    .filter(({ name }) => picked.length === 1 || !/(^|\/)[._]/.test(name))
    .sort((a, b) => pathOf(a).localeCompare(pathOf(b), 'en', { numeric: true }));

async function filesIn(entry: FileSystemEntry): Promise<File[]> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) =>
      (entry as FileSystemFileEntry).file(resolve, reject),
    );
    return [new File([file], entry.fullPath.slice(1))];
  }
  const [reader, files] = [(entry as FileSystemDirectoryEntry).createReader(), [] as File[]];
  // The entries come a hundred at a time.
  for (;;) {
    const entries = await new Promise<FileSystemEntry[]>((resolve, reject) =>
      reader.readEntries(resolve, reject),
    );
    if (entries.length === 0) return files;
    for (const inner of entries) files.push(...(await filesIn(inner)));
  }
}

/** With the files of any folders. It must be called during the event, after which the browser empties `transfer`. */
export async function droppedFiles(transfer: DataTransfer): Promise<File[]> {
  const items = [...transfer.items].filter(({ kind }) => kind === 'file');
  const found = items.map(async (item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? filesIn(entry) : (file ?? []);
  });
  return visible((await Promise.all(found)).flat());
}

/** A file that cannot be read is no model, and gets its message as a table. */
export async function isModel(file: File): Promise<boolean> {
  const head = await file
    .slice(0, MODEL_HEAD_BYTES)
    .text()
    .catch(() => '');
  return head.trimStart().startsWith('{') && head.includes(`"${FORMAT}"`);
}

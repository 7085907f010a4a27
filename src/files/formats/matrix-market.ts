/** Matrix Market files (Boisvert, Pozo and Remington 1996), alone or in a folder of 10x Genomics. */
import { counted, show } from '../../errors.js';
import { note } from '../../notes.js';
import { badFile } from '../source.js';
import type { Source } from '../source.js';
import { readDecimal } from './text/decimal-bytes.js';
import { LF, wholeLines } from './text/encoding.js';
import { cellsTable } from './features.js';
import { unpacked } from './gzip.js';
import { BATCH, checkShape, compress, sparseTable, unnamed } from './matrix.js';
import type { Compressed } from './matrix.js';
import { gather } from './reader.js';
import type { Input, Reader } from './reader.js';

const BANNER =
  /^%%MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|pattern)\s+(general|symmetric|skew-symmetric)\s*$/i;
const [SPACE, PERCENT, POINT] = [32, 37, 46];

const damaged = (problem: string): never =>
  badFile(`The Matrix Market file is damaged: ${problem}. Save or copy it again.`);

/** Calls `visit` with the numbers of each line that has any. The first line is the banner. */
async function eachLine(
  { bytes, request }: Input,
  onBanner: (text: string) => void,
  visit: (numbers: Float64Array, count: number) => void,
): Promise<void> {
  const [numbers, decoder] = [new Float64Array(3), new TextDecoder()];
  let line = 0;
  for await (const run of wholeLines(bytes, undefined)) {
    for (let at = 0, count = 0; at < run.length; at++, count = 0) {
      if (line++ === 0) onBanner(decoder.decode(run.subarray(0, run.indexOf(LF))));
      if (run[at] === PERCENT) at = run.indexOf(LF, at);
      if (at < 0) damaged('its lines do not end with line feeds');
      while (at < run.length && run[at] !== LF) {
        if (run[at] <= SPACE) at++;
        else {
          let end = readDecimal(run, at, POINT, numbers, count);
          if (end < 0 || run[end] > SPACE) {
            for (end = at; run[end] > SPACE;) end++;
            const word = decoder.decode(run.subarray(at, end));
            numbers[count] = Number(word);
            if (Number.isNaN(Number(word)) && !/^nan$/i.test(word))
              damaged(`line ${line} holds ${show(word)}`);
          }
          [at, count] = [end, count + 1];
        }
      }
      if (count > 0) visit(numbers, count);
    }
    request.check?.();
  }
}

/** With `byColumn`, its lines are the file's columns. */
async function readMatrix(input: Input, byColumn: boolean): Promise<Compressed> {
  let [isDense, isPattern, mirror] = [false, false, 0];
  let [rows, columns, declared, read] = [0, 0, -1, 0];
  // A dense matrix comes by columns. Where it is mirrored each begins at the diagonal, or under it if that is 0.
  const firstRow = (column: number): number => (mirror === 0 ? 0 : column + Number(mirror < 0));
  let [row, column] = [0, 0];
  // The entries are kept as they come, so that the header's claim allocates nothing.
  const batches: { places: Int32Array; values: Float64Array }[] = [];
  function onBanner(text: string): void {
    const [, layout, field, symmetry] = BANNER.exec(text.toLowerCase()) ?? [];
    [isDense, isPattern] = [layout === 'array', field === 'pattern'];
    mirror = symmetry === 'general' ? 0 : symmetry === 'symmetric' ? 1 : -1;
    if (!layout || (isDense && isPattern))
      badFile(
        `The Matrix Market file begins ${show(text.trim())}, but only real matrices are read. Save it as "coordinate real general".`,
      );
  }
  await eachLine(input, onBanner, (numbers, count) => {
    if (declared < 0) {
      [rows, columns] = numbers;
      declared = !isDense ? numbers[2] : mirror === 0 ? rows * columns : (rows * (rows + mirror)) / 2;
      row = firstRow(0) - 1;
      if (
        count !== (isDense ? 2 : 3) ||
        ![rows, columns, declared].every((size) => Number.isSafeInteger(size) && size >= 0) ||
        (mirror !== 0 && rows !== columns)
      )
        damaged('its line of sizes makes no sense');
      // Of 10x Genomics' features, only one type will be columns.
      if (!input.source.labels) unnamed(byColumn ? rows : columns);
      return;
    }
    if (!isDense) [row, column] = [numbers[0] - 1, numbers[1] - 1];
    else if (++row === rows) row = firstRow(++column);
    if (count !== (isDense ? 1 : isPattern ? 2 : 3))
      damaged(`entry ${read + 1} has ${counted(count, 'number')}`);
    if (!(row >>> 0 === row && row < rows && column >>> 0 === column && column < columns))
      damaged(`entry ${read + 1} lies outside the matrix`);
    const at = read++ % BATCH;
    if (at === 0) batches.push({ places: new Int32Array(2 * BATCH), values: new Float64Array(BATCH) });
    const { places, values } = batches[batches.length - 1];
    places[2 * at] = byColumn ? column : row;
    places[2 * at + 1] = byColumn ? row : column;
    values[at] = isPattern ? 1 : numbers[count - 1];
  });
  if (read !== declared)
    damaged(declared < 0 ? 'it has no line of sizes' : `it declares ${declared} entries and holds ${read}`);
  checkShape(byColumn ? columns : rows, read);
  return compress(byColumn ? columns : rows, byColumn ? rows : columns, (add) =>
    batches.forEach(({ places, values }, batch) => {
      for (let at = 0; at < Math.min(BATCH, read - batch * BATCH); at++) {
        add(places[2 * at], places[2 * at + 1], values[at]);
        if (mirror !== 0 && places[2 * at] !== places[2 * at + 1])
          add(places[2 * at + 1], places[2 * at], mirror * values[at]);
      }
    }),
  );
}

async function linesOf(source: Source): Promise<string[][]> {
  const text = new TextDecoder().decode(await gather(await unpacked(source)));
  return text
    .split(/\r?\n/)
    .filter(Boolean)
    .map((line) => line.split('\t'));
}

export const readMatrixMarket: Reader = async (input) => {
  const {
    source: { labels },
    options,
    request,
  } = input;
  if (labels) {
    const [features, barcodes] = [await linesOf(labels.features), await linesOf(labels.barcodes)];
    const names = features.map((cells) => cells.at(1) ?? cells[0]);
    const types = features.flatMap((cells) => cells.at(2) ?? []);
    return cellsTable(
      await readMatrix(input, true),
      { barcodes: barcodes.map(([barcode]) => barcode), names, types },
      input,
    );
  }
  if (options.matrix !== undefined) badFile('A Matrix Market file holds one matrix. Leave out --matrix.');
  const matrix = await readMatrix(input, options.transpose === true);
  const text = `The matrix's ${counted(matrix.pointers.length - 1, 'row')} are taken as the observations. If it is of genes by cells, use --transpose, or give its folder with the barcodes and features.`;
  const notes = options.transpose === undefined ? [note('transposed', text, { transpose: true })] : [];
  return sparseTable(matrix, { name: '', names: unnamed(matrix.width), annotations: [], notes }, request);
};

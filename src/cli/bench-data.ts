/** The rows that `cwtfa bench` times: a user's files, or a simulation. */
import { openSimulation } from '../api/simulate.js';
import type { SimulateOptions } from '../api/simulate.js';
import type { Dataset } from '../data/dataset.js';
import { toDataset } from '../data/input.js';
import { fileSources } from '../files/node-source.js';
import type { ReadOptions } from '../files/options.js';
import { readTable } from '../files/read.js';
import { selectForFit } from '../files/selection/fit-selection.js';
import { textColumns } from '../files/selection/selection.js';
import { LIMITS, checkLimit } from '../limits.js';
import type { Note } from '../notes.js';

export type BenchSource = { files: string[]; reading: ReadOptions } | { simulation: SimulateOptions };

function simulated(options: SimulateOptions): Promise<Dataset> {
  const simulation = openSimulation(options, {});
  const [{ rows }, width] = [simulation, simulation.names.length];
  checkLimit('Cells to simulate', rows * width, LIMITS.cells, 'Time fewer rows or columns.');
  const [data, y] = [new Float64Array(rows * width), new Float64Array(rows)];
  for (let row = 0; row < rows; row++) {
    const { numbers, response } = simulation.next();
    data.set(numbers, row * width);
    y[row] = response;
  }
  return toDataset({ x: { data, shape: [rows, width] }, y }, false);
}

export async function loadSource(source: BenchSource): Promise<{ data: Dataset; notes: Note[] }> {
  if ('simulation' in source) return { data: await simulated(source.simulation), notes: [] };
  const { files, reading } = source;
  const keepText = (header: string[]): number[] => textColumns(reading, header);
  const { parts, notes } = selectForFit(
    await readTable(await fileSources(files), reading, { keepText, spill: false }),
    reading,
  );
  return { data: parts[0].data, notes };
}

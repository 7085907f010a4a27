// The benchmarks' input files.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { simulate } from 'cwtfa';
import { alteredModel } from '../lib/designs.js';

export const STANDARD = { groups: 5, factors: 4, df: 5 };

/** Yields a simulation of the standard design in batches, so that it never has to be held whole. */
export function* batches({ rows, seed, meanScale = 1, slopeScale = 1, ...sizes }) {
  const { covariates } = sizes;
  const model = alteredModel({ ...STANDARD, ...sizes }, seed, ({ mean, slopes }) => ({
    slopes: slopes.map((value) => slopeScale * value),
    mean: mean.map((value) => meanScale * value),
  }));
  const step = Math.ceil(2e6 / covariates);
  for (let start = 0; start < rows; start += step)
    yield simulate(model, { rows: Math.min(step, rows - start), seed: seed * 1e9 + start });
}

/** Writes STEM.x and STEM.y as raw float64, and returns the true groups. */
export function writeMixture(stem, sizes) {
  const [x, y] = ['x', 'y'].map((ending) => openSync(`${stem}.${ending}`, 'w'));
  const truth = [];
  for (const batch of batches(sizes)) {
    const values = new Float64Array(batch.x.length * sizes.covariates);
    batch.x.forEach((row, i) => values.set(row, i * sizes.covariates));
    writeFileSync(x, values);
    writeFileSync(y, Float64Array.from(batch.y));
    for (const group of batch.clusters) truth.push(group);
  }
  [x, y].forEach((file) => closeSync(file));
  return truth;
}

export function writeCsv(path, sizes, digits) {
  const file = openSync(path, 'w');
  const cell = digits ? (value) => value.toFixed(digits) : String;
  writeFileSync(file, `${Array.from({ length: sizes.covariates }, (_, j) => `x${j + 1}`)},y,cluster\n`);
  for (const { x, y, clusters } of batches(sizes))
    writeFileSync(file, x.map((row, i) => `${row.map(cell)},${cell(y[i])},${clusters[i] + 1}\n`).join(''));
  closeSync(file);
}

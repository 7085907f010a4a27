// The benchmark's jobs on files: reading them, and fitting those that memory cannot hold as they are.
import { fs } from 'zx';
import { writeCsv } from './data.js';
import { writeCells, writeEmbeddings } from './formats.js';
import { MEASURED_NODE, ours, python, run } from './programs.js';

export const read = (setup) =>
  [6, undefined].map((digits) => {
    const task = { kind: 'read', file: `${setup.folder}/data.csv` };
    return {
      name: digits ? `${digits} decimals` : 'full precision',
      baseline: 'numpy.loadtxt',
      prepare: (seed) =>
        seed === 1 &&
        writeCsv(task.file, { rows: 5 * setup.rows, covariates: setup.covariates, seed }, digits),
      programs: {
        cwtfa: () => ours(setup, task),
        ...(setup.python && { 'numpy.loadtxt': () => python(setup, task) }),
      },
    };
  });

/** `unpacking` is the time that a packed file's bytes take by themselves. */
export function embeddings(setup) {
  const stem = `${setup.folder}/embeddings`;
  const reading = (ending) => () => ours(setup, { kind: 'read', file: stem + ending });
  const programs = {
    '.npy': reading('.npy'),
    Parquet: reading('.parquet'),
    'Parquet, unpacking alone': () => ours(setup, { kind: 'unsnappy', file: `${stem}.parquet` }),
    '.npz': reading('.npz'),
    '.npz, unpacking alone': () => ours(setup, { kind: 'inflate', file: `${stem}.npz` }),
  };
  return [
    {
      name: '100,000 × 768',
      baseline: '.npy',
      prepare: (seed) => seed === 1 && writeEmbeddings(stem, 100_000, 768),
      programs,
    },
  ];
}

/** One `cwtfa fit` with its outputs, in a process whose memory is measured. */
async function command(setup, file, flags) {
  const words = [
    'fit',
    file,
    ...flags.split(' '),
    '--backend',
    'simd',
    '--json',
    '--out',
    `${setup.folder}/out`,
  ];
  const result = await run({ timeout: 10 * setup.timeout }, [...MEASURED_NODE, 'dist/cli.js', ...words]);
  return (
    result && {
      seconds: result.seconds.read + result.seconds.fit,
      ari: result.populationAri,
      logLik: result.logLik,
      peakBytes: result.peakBytes,
      fileBytes: fs.statSync(file).size,
    }
  );
}

export function streaming(setup) {
  const [file, limit] = [`${setup.folder}/data.csv`, 250e6];
  const rows = Math.ceil((4 * limit) / (8 * 200));
  const flags = '--response y --truth cluster --groups 5 --factors 4 --models UUUU';
  const programs = {
    'in memory': () => command(setup, file, flags),
    '--memory-limit 250MB': () => command(setup, file, `${flags} --memory-limit ${limit}`),
  };
  const prepare = () => writeCsv(file, { rows, covariates: 200, seed: 1 }, 6);
  return [{ name: `${rows.toLocaleString('en-US')} × 200`, repeats: 1, prepare, programs }];
}

export function sparse(setup) {
  const file = `${setup.folder}/cells.h5ad`;
  const flags = '--normalize total --transform log1p --top-columns 2000';
  const programs = { [flags]: () => command(setup, file, `${flags} --truth kind`) };
  return [{ name: '50,000 × 20,000', repeats: 1, prepare: () => writeCells(file, 50_000, 20_000), programs }];
}

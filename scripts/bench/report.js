// The benchmark's results as Markdown, and its scaling plot.
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { markdownTable, mean, rounded } from '../lib/tables.js';
import { IMAGINED_WORKERS } from './queue.js';

const megabytes = (bytes) => rounded(bytes && bytes / 1e6);
const time = ({ seconds, range, timeout, withoutFit }) =>
  (seconds === undefined
    ? `unfinished after ${timeout}`
    : `${rounded(seconds)} (${range.map(rounded).join('–')})`) +
  (withoutFit ? `, no fit in ${withoutFit} of the runs` : '');
const ari = ({ ariRange }) => [...new Set(ariRange?.map((value) => value.toFixed(2)))].join('–');

function growth(row, rows) {
  const smaller = rows.find(
    ({ program, rows: n, covariates: p }) =>
      program === row.program &&
      ((n * 10 === row.rows && p === row.covariates) ||
        (n === row.rows && p === Math.floor(row.covariates / 10))),
  );
  return smaller?.seconds && row.seconds ? rounded(row.seconds / smaller.seconds) : '';
}

/** Twice the float64 data, the per-row results (208 bytes a row as plain arrays), and 200 MB. */
const budget = ({ rows, covariates }) => 2 * 8 * rows * (covariates + 1) + 208 * rows + 200e6;
const gigaflops = ({ flops, seconds }) => flops / seconds / 1e9;

const sizeOf = ({ rows, covariates }) => `${rows.toLocaleString('en-US')} × ${covariates}`;
/** Bytes a second, as a mid-range card's memory has. */
const BANDWIDTH = 300e9;

const TABLES = {
  standard: [
    ['Program', 'Seconds', 'Times as fast as scikit-learn', 'ARI', 'Peak MB'],
    (row) => [row.program, time(row), rounded(row.speedUp), ari(row), megabytes(row.peakBytes)],
  ],
  backends: [
    [
      'Back end',
      'Device',
      'Seconds',
      'Times as fast as simd',
      'Set-up, in seconds',
      'Peak MB',
      'Distance from float64',
    ],
    (row) => [
      row.backend,
      row.device,
      rounded(row.seconds),
      rounded(row.speed),
      rounded(row.setupSeconds),
      megabytes(row.peakBytes),
      row.distance.toExponential(0),
    ],
  ],
  scaling: [
    ['Rows × columns', 'Program', 'Seconds', 'Against a tenth of the size', 'ARI', 'Peak MB', 'Budget MB'],
    (row, rows) => [
      row.case,
      row.program,
      time(row),
      growth(row, rows),
      ari(row),
      megabytes(row.peakBytes),
      megabytes(budget(row)),
    ],
  ],
  search: [
    ['Job', 'Seconds', "Share of scikit-learn's time", 'Sizes', 'ARI'],
    (row) => [
      row.program,
      time(row),
      rounded(row.speedUp && 1 / row.speedUp),
      [...new Set(row.runs?.map(({ found }) => found))].join('; '),
      ari(row),
    ],
  ],
  tables: [
    ['Job', 'Seconds', 'S', 'ARI'],
    (row) => [row.program, time(row), rounded(row.speedUp && 1 / row.speedUp), ari(row)],
  ],
  images: [
    ['Job', 'Seconds', 'S', 'ARI', 'Mean log-likelihood', 'Peak MB'],
    (row) => [
      row.program,
      time(row),
      rounded(row.speedUp && 1 / row.speedUp),
      ari(row),
      row.logLik && Math.round(mean(row.runs.map(({ logLik }) => logLik))).toLocaleString('en-US'),
      megabytes(row.peakBytes),
    ],
  ],
  'search-scaling': [
    ['Rows × columns', 'Seconds', 'Against a tenth of the size', 'ARI'],
    (row, rows) => [row.case, time(row), growth(row, rows), ari(row)],
  ],
  missing: [
    ['Cells missing', 'Seconds', 'Times as long', 'Passes', 'ARI'],
    (row) => [row.program, time(row), rounded(row.speedUp && 1 / row.speedUp), row.passes, ari(row)],
  ],
  small: [
    ['Data', 'Program', 'Seconds', "Times mclust's time"],
    (row) => [row.case, row.program, time(row), rounded(row.speedUp && 1 / row.speedUp)],
  ],
  uncertainty: [
    ['Job', 'Program', 'Seconds', "Times the peer's time", 'p'],
    (row) => [
      row.case,
      row.program,
      time(row),
      rounded(row.speedUp && 1 / row.speedUp),
      row.case.startsWith('Tests') ? row.found : '',
    ],
  ],
  queue: [
    [
      'Work',
      'Workers',
      'Seconds',
      'Times as fast as one',
      'Jobs',
      'Rounds',
      ...IMAGINED_WORKERS.map((count) => `Estimate for ${count}`),
    ],
    (row) => [
      row.case,
      row.program,
      time(row),
      rounded(row.speedUp),
      row.jobs,
      row.rounds,
      ...IMAGINED_WORKERS.map((_, at) => rounded(row.gains?.[at])),
    ],
  ],
  read: [
    ['Numbers', 'Program', 'Seconds', 'Times as fast as loadtxt'],
    (row) => [row.case, row.program, time(row), rounded(row.speedUp)],
  ],
  kernels: [
    ['Kernel', 'GFLOP/s', 'Share of OpenBLAS'],
    (row, rows) => [
      row.program,
      rounded(gigaflops(row)),
      rows
        .filter(({ program }) => program === 'OpenBLAS')
        .map((blas) => `${Math.round((100 * gigaflops(row)) / gigaflops(blas))}%`)
        .join(),
    ],
  ],
  embeddings: [
    ['File', 'Seconds', 'Times .npy', 'Peak MB'],
    (row) => [row.program, time(row), rounded(row.speedUp && 1 / row.speedUp), megabytes(row.peakBytes)],
  ],
  streaming: [
    ['Rows × columns', 'File MB', 'Run', 'Seconds', 'Peak MB', 'Log-likelihood', 'ARI'],
    (row) => [
      row.case,
      megabytes(row.fileBytes),
      row.program,
      rounded(row.seconds),
      megabytes(row.peakBytes),
      row.logLik,
      ari(row),
    ],
  ],
  counts: [
    [
      'Back end',
      'Rows × columns',
      'Chunks',
      'Launches',
      'Read-backs',
      'KB moved',
      'Multiply-adds, times the plain form',
      'Device bytes, times the data',
      'Those of the pass',
      `Estimated ms at ${BANDWIDTH / 1e9} GB/s`,
      'Peak device MB',
      'Float32 data MB',
    ],
    ({ backend, rows, covariates, factors, missing, iteration: one, peakMemory }) => [
      backend,
      `${sizeOf({ rows, covariates })}, q = ${factors}${missing ? ', 10% missing' : ''}`,
      one.chunks,
      one.launches,
      one.readBacks,
      rounded((one.bytesUp + one.bytesDown) / 1e3),
      missing ? '' : rounded((one.multiplyAdds + one.momentAdds) / one.plainAdds),
      ...[one.deviceBytes, one.passBytes].map((bytes) => rounded(bytes / (4 * rows * (covariates + 1)))),
      rounded((1000 * one.deviceBytes) / BANDWIDTH),
      megabytes(peakMemory),
      megabytes(4 * rows * (covariates + 1)),
    ],
  ],
  'gpu-host': [
    ['Default search', 'Count', 'Value', 'Sizes'],
    (row) => [
      sizeOf(row),
      row.count,
      typeof row.value === 'number' ? rounded(row.value) : row.value,
      row.found,
    ],
  ],
  'gpu-search': [
    [
      'Back end',
      'Rows × columns',
      'Multiply-adds on the device',
      'Shaders',
      'Mixtures in a pass',
      'Launches',
      'Read-backs',
      'Sizes',
      'ARI',
    ],
    (row) => [
      row.backend,
      sizeOf(row),
      `${Math.floor(100 * row.share)}%`,
      row.shaders,
      rounded(row.mixturesPerPass),
      row.launches,
      row.readBacks,
      row.found,
      row.ari.toFixed(2),
    ],
  ],
};

TABLES['more-tables'] = TABLES.tables;
TABLES.huge = [
  ['Job', 'Seconds', 'S', 'ARI', 'Peak MB', 'Longest wait for progress, in seconds'],
  (row) => [...TABLES.tables[1](row), megabytes(row.peakBytes), rounded(row.longestSilence)],
];

const STAGES = ['prepare', 'graph', 'starts', 'exchange', 'finish', 'assign'];

/** Where the first run of each fit spent its time and its work. */
function stageTable(rows) {
  const cell = (spent) =>
    spent ? `${spent.seconds.toFixed(2)} s, ${(spent.multiplyAdds / 1e9).toFixed(1)}` : '';
  const lines = rows
    .filter(({ candidates }) => candidates > 0)
    .map((row) => [row.program, row.candidates, ...STAGES.map((stage) => cell(row.stages[stage]))]);
  return lines.length > 0
    ? `\n\nBy stage, in seconds and in billions of multiply-adds:\n\n${markdownTable(['Job', 'Candidates', ...STAGES], lines)}`
    : '';
}
const BY_STAGE = ['tables', 'more-tables', 'images', 'huge', 'search', 'small', 'standard'];

TABLES.sparse = TABLES.streaming;
TABLES['image-scaling'] = TABLES['search-scaling'];

export function markdown({ machine, repeats, jobs }) {
  const sections = Object.entries(jobs).map(([job, all]) => {
    const [[header, cellsOf], rows] = [TABLES[job], all.filter(({ lacks }) => !lacks)];
    const table =
      rows.length > 0
        ? markdownTable(
            header,
            rows.map((row) => cellsOf(row, rows)),
          ) + (BY_STAGE.includes(job) ? stageTable(rows) : '')
        : [];
    const lacking = all.flatMap(({ lacks }) => (lacks ? `This job lacks ${lacks}` : []));
    return [`## ${job}`, table, lacking].flat().join('\n\n');
  });
  const facts = Object.entries(machine).map(([name, value]) => `- ${name}: ${[value].flat().join('; ')}`);
  return `# Benchmark\n\nMedians of ${repeats} interleaved runs, with their range.\n\n${facts.join('\n')}\n\n${sections.join('\n\n')}\n`;
}

export function scalingPlot(rows) {
  const points = rows
    .filter(({ seconds, program }) => seconds && program === rows[0].program)
    .map((row) => ({ ...row, cells: row.rows * row.covariates }));
  const [base] = points;
  const series = [
    [
      `More rows, ${base.covariates} columns`,
      '#0072b2',
      points.filter(({ covariates }) => covariates === base.covariates),
    ],
    [
      `More columns, ${base.rows.toLocaleString('en-US')} rows`,
      '#d55e00',
      points.filter(({ rows: n }) => n === base.rows),
    ],
    [
      `More rows, ${points.at(-1).covariates} columns`,
      '#009e73',
      points.filter(({ covariates }) => covariates < base.covariates),
    ],
  ];
  const plot = Plot.plot({
    document: parseHTML('<html></html>').document,
    width: 640,
    height: 360,
    inset: 14,
    marginTop: 30,
    marginBottom: 42,
    style: { background: 'white', color: 'black', fontSize: '12px' },
    x: { type: 'log', label: 'Rows × columns', grid: true, labelAnchor: 'center', labelArrow: 'none' },
    y: { type: 'log', label: `Seconds, ${base.program}`, grid: true, tickFormat: '~g', labelArrow: 'none' },
    marks: [
      Plot.line(
        [1, 10].map((factor) => [factor * base.cells, factor * base.seconds]),
        { stroke: '#888', strokeDasharray: '4 3' },
      ),
      Plot.text(['Dashed: time in proportion to size'], {
        frameAnchor: 'top-left',
        dx: 10,
        dy: 54,
        fill: '#666',
      }),
      ...series.flatMap(([name, colour, line], at) => [
        Plot.line(line, { x: 'cells', y: 'seconds', stroke: colour, marker: true }),
        Plot.text([name], { frameAnchor: 'top-left', dx: 10, dy: 18 * at, fill: colour, fontWeight: 600 }),
      ]),
    ],
  });
  plot.setAttribute('xmlns', 'http://www.w3.org/2000/svg');
  return plot.outerHTML;
}

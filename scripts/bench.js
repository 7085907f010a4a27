// npm run bench: times cwtfa beside its peers. docs/performance.md describes the jobs and the flags.
import { listBackends } from 'cwtfa';
import { $, argv, fs, os, tempdir } from 'zx';
import { browserBackends, countGpuSearches, countGpuWork } from './bench/browser.js';
import { STANDARD } from './bench/data.js';
import { countHostWork } from './bench/gpu-host.js';
import { JOBS } from './bench/jobs.js';
import { markdown, scalingPlot } from './bench/report.js';
import { readFlags } from './lib/flags.js';
import { findMclust, findPython } from './lib/peers.js';
import { median } from './lib/tables.js';

const inBrowser = await browserBackends();
const statuses = [...(await listBackends()).filter(({ available }) => available), ...inBrowser];
const names = (list) => list.map(({ backend }) => backend);
const flags = readFlags(argv, {
  jobs: [...Object.keys(JOBS), 'backends', 'counts', 'gpu-search', 'gpu-host'],
  rows: 20_000,
  covariates: 200,
  repeats: 3,
  timeout: 120,
  out: 'bench-results',
});
const [python, mclust] = await Promise.all([findPython(), findMclust()]);
// A software renderer's time says nothing about a GPU.
const browsers = names(inBrowser.filter(({ backend, gpu }) => gpu || !/webg/.test(backend)));
const setup = { ...flags, python, mclust, browsers, folder: tempdir() };

/** The same passes on each of Node's back ends. */
async function timeBackends() {
  const own = ['rows', 'covariates', 'repeats', 'timeout'].flatMap((name) => [`--${name}`, flags[name]]);
  const { results, warnings } = JSON.parse((await $`node dist/cli.js bench ${own} --json`).stdout);
  return [...results, ...warnings.map((text) => ({ lacks: `a back end. ${text}` }))];
}

/** WebGPU's software device does not finish one search in fourteen minutes, so that back end needs a GPU. */
async function countSearches(gpus) {
  const counted = gpus.filter((name) => name !== 'webgpu' || browsers.includes('browser webgpu'));
  const lacks = 'a GPU for WebGPU, whose software device is too slow for a whole search.';
  return [...(await countGpuSearches(counted)), ...(counted.length < gpus.length ? [{ lacks }] : [])];
}

function summarise(runs, baseline) {
  const withoutFit = runs.filter((run) => run?.hasNoFit).length;
  if (runs.includes(undefined)) return { timeout: `${flags.timeout} s`, withoutFit };
  const of = (field) => runs.flatMap((run) => run[field] ?? []);
  const span = (field) =>
    of(field).length === 0 ? undefined : [Math.min(...of(field)), Math.max(...of(field))];
  const speedUp =
    baseline && !baseline.includes(undefined)
      ? median(baseline.map(({ seconds }) => seconds)) / median(of('seconds'))
      : undefined;
  return {
    ...runs[0],
    ari: undefined,
    seconds: median(of('seconds')),
    range: span('seconds'),
    ariRange: span('ari'),
    peakBytes: span('peakBytes')?.[1],
    speedUp,
    withoutFit,
    runs,
  };
}

async function measure({ name, programs, prepare, baseline, rows, covariates, repeats = flags.repeats }) {
  const runs = Object.fromEntries(Object.keys(programs).map((program) => [program, []]));
  for (let repeat = 1; repeat <= repeats; repeat++) {
    await prepare?.(repeat);
    for (const [program, run] of Object.entries(programs)) {
      if (runs[program].includes(undefined)) continue;
      runs[program].push(await run());
      console.error(`${name}, ${program}: ${runs[program].at(-1)?.seconds.toFixed(2) ?? 'out of time'}`);
    }
  }
  return Object.entries(runs).map(([program, list]) => ({
    case: name,
    rows,
    covariates,
    program,
    ...summarise(list, runs[baseline]),
  }));
}

const machine = {
  processor: `${os.cpus()[0].model.trim()}, ${os.availableParallelism()} cores`,
  memory: `${Math.round(os.totalmem() / 2 ** 30)} GiB`,
  runtime: `Node ${process.version} on ${os.platform()} ${os.arch()}`,
  peers: [
    python?.version ?? "no scikit-learn (Debian's python3-sklearn)",
    python?.hasLeiden ? 'igraph' : "no Leiden (Debian's python3-igraph and python3-pandas)",
    mclust ?? "no mclust (Debian's r-cran-mclust)",
  ],
  devices: statuses.map(({ backend, device }) => `${backend}: ${device}`),
};
const results = { machine, repeats: flags.repeats, jobs: {} };
try {
  for (const job of flags.jobs) {
    const rows = (results.jobs[job] = []);
    const gpus = ['webgl', 'webgpu'].filter((name) => names(statuses).includes(`browser ${name}`));
    if (['counts', 'gpu-search'].includes(job) && gpus.length === 0)
      rows.push({ lacks: "a browser with WebGL or WebGPU. Install Debian's chromium." });
    else if (job === 'backends') rows.push(...(await timeBackends()));
    else if (job === 'counts') rows.push(...(await countGpuWork(gpus, flags, STANDARD)));
    else if (job === 'gpu-search') rows.push(...(await countSearches(gpus)));
    else if (job === 'gpu-host')
      rows.push(...(await countHostWork(setup, names(statuses).includes('tensorflow'))));
    else for (const one of await JOBS[job](setup)) rows.push(...(one.lacks ? [one] : await measure(one)));
    await fs.outputJson(`${flags.out}/results.json`, results, { spaces: 2 });
    await fs.outputFile(`${flags.out}/results.md`, markdown(results));
    if (job === 'scaling') await fs.outputFile(`${flags.out}/scaling.svg`, scalingPlot(rows));
  }
} finally {
  await fs.remove(setup.folder);
}
console.log(markdown(results));

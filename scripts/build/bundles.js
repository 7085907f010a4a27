// Bundles the library for Node, for other bundlers and for bare pages, and the page itself.
import { createHash } from 'node:crypto';
import { build } from 'esbuild';
import { fs, glob } from 'zx';

const TENSORFLOW = ['@tensorflow/tfjs', '@tensorflow/tfjs-backend-wasm', '@tensorflow/tfjs-backend-webgpu'];

/** Paths of every file that went into a bundle, for the list of licences. */
export const bundledFiles = new Set();

async function bundle(options) {
  const result = await build({
    bundle: true,
    format: 'esm',
    target: 'es2022',
    legalComments: 'none',
    metafile: true,
    logLevel: 'warning',
    ...options,
  });
  for (const file of Object.keys(result.metafile.inputs)) bundledFiles.add(file);
  return result;
}

/** A package name marks its subpaths as external too, but the back end's binary is to be embedded. */
const embedWasm = {
  name: 'embed-wasm',
  setup: (builder) =>
    builder.onResolve({ filter: /^#tfjs-wasm-binary$/ }, () => ({
      path: `${process.cwd()}/node_modules/@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-simd.wasm`,
    })),
};

const loader = { '.wasm': 'binary', '.so': 'binary' };

export const BROWSER = { platform: 'browser', plugins: [embedWasm], loader };

export const NODE = {
  platform: 'node',
  loader,
  external: [...TENSORFLOW, 'webgpu', 'canvas', 'bullmq', 'ioredis'],
  // Bundled CommonJS packages load Node's own modules through require.
  banner: {
    js: "import { createRequire as cwtfaRequire } from 'node:module'; const require = cwtfaRequire(import.meta.url);",
  },
};

/** Equal on all machines that build the same source, which is how a queue's workers are matched to its fits. */
async function hashOfSource() {
  const hash = createHash('sha256');
  for (const file of (await glob('{src,kernels}/**/*.ts')).sort()) hash.update(await fs.readFile(file));
  return hash.digest('hex').slice(0, 12);
}

export async function buildWorker() {
  const sourceOf = async (options) => {
    const { outputFiles } = await bundle({ format: 'iife', minify: true, write: false, ...options });
    return JSON.stringify(outputFiles[0].text);
  };
  const program = await sourceOf({
    entryPoints: ['src/run/threads/worker.ts'],
    platform: 'browser',
    globalName: 'cwtfaWorker',
  });
  const inNode = await sourceOf({ entryPoints: ['src/run/platform/node-worker.ts'], platform: 'node' });
  await fs.writeFile(
    'src/run/threads/worker-source.generated.js',
    `export const workerSource = ${program};\nexport const nodeWorkerSource = ${inNode};\nexport const sourceHash = '${await hashOfSource()}';\n`,
  );
}

export async function buildReportScript() {
  const { outputFiles } = await bundle({
    entryPoints: ['src/report/live/script.ts'],
    platform: 'browser',
    format: 'iife',
    minify: true,
    write: false,
  });
  const [{ text }] = outputFiles;
  if (/<\/script|<!--|\r/i.test(text))
    throw new Error("The report's script cannot be put in a page as it is.");
  const hash = createHash('sha256').update(text).digest('base64');
  await fs.writeFile(
    'src/report/script-source.generated.js',
    `export const scriptSource = ${JSON.stringify(text)};\nexport const scriptHash = '${hash}';\n`,
  );
}

export const buildForNode = () =>
  bundle({
    ...NODE,
    entryPoints: {
      index: 'src/index.ts',
      node: 'src/node.ts',
      report: 'src/report.ts',
      cli: 'src/cli/main.ts',
      'bench-process': 'src/cli/bench-process.ts',
      'queue-listener': 'src/run/queue/listener.ts',
    },
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
    splitting: true,
  });

export const buildForBundlers = () =>
  bundle({
    ...BROWSER,
    entryPoints: ['src/index.ts', 'src/report.ts'],
    outdir: 'dist/bundler',
    splitting: true,
    external: TENSORFLOW,
  });

export const buildForPages = () =>
  bundle({
    ...BROWSER,
    entryPoints: { 'cwtfa.browser': 'src/index.ts', 'cwtfa-report.browser': 'src/report.ts' },
    outdir: 'dist',
    minify: true,
  });

export async function buildSite() {
  await bundle({
    ...BROWSER,
    entryPoints: { page: 'src/web/page.ts', worker: 'src/web/worker.ts' },
    outdir: 'dist/site',
    splitting: true,
    minify: true,
  });
  const { outputFiles } = await bundle({ entryPoints: ['src/report/style.ts'], write: false });
  const { REPORT_STYLE } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
  await Promise.all([
    fs.copy('src/web/index.html', 'dist/index.html'),
    fs.writeFile('dist/site/page.css', REPORT_STYLE + (await fs.readFile('src/web/page.css', 'utf8'))),
    fs.copy('docs/wine.csv', 'dist/site/wine.csv'),
  ]);
}

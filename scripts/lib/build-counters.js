import { build } from 'esbuild';
import { fs } from 'zx';
import { BROWSER } from '../build/bundles.js';

/** The host's algebra, k-means included, is made of these loops. Each is given with its length. */
const LOOPS = {
  'dense.ts': { dot: 'length', addScaled: 'length', setScaled: 'length', rescale: 'length' },
  'matrix.ts': { addTwo: '2 * a.length', addProducts: 'target.length', assignProducts: 'target.length' },
};

const countingLoops = {
  name: 'count-loops',
  setup: (builder) =>
    builder.onLoad({ filter: /numerics[\\/](dense|matrix)\.ts$/ }, async ({ path }) => {
      let contents = await fs.readFile(path, 'utf8');
      for (const [name, length] of Object.entries(LOOPS[path.split(/[\\/]/).pop()])) {
        const opening = new RegExp(`function ${name}\\([^{]*\\{`);
        if (!opening.test(contents)) throw new Error(`${path} no longer has ${name}.`);
        contents = contents.replace(opening, `$& if (globalThis.work) work.host += ${length};`);
      }
      return { contents, loader: 'ts' };
    }),
};

/** The text of `work-counters.js` for a page. */
export async function buildCounters() {
  const { outputFiles } = await build({
    ...BROWSER,
    plugins: [...BROWSER.plugins, countingLoops],
    entryPoints: ['scripts/lib/work-counters.js'],
    external: ['/gpu-counters.js'],
    bundle: true,
    format: 'esm',
    write: false,
    logLevel: 'error',
  });
  return outputFiles[0].text;
}

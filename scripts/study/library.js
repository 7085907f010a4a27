// The study's own copy of the library, whose thresholds it can move. They are no part of the interface.
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { NODE } from '../build/bundles.js';

export async function libraryWithThresholds() {
  const outfile = 'node_modules/.cache/cwtfa-study/library.mjs';
  const contents = `export { fit } from './index.js';
    export { THRESHOLDS } from './populations/thresholds.js';`;
  await build({ ...NODE, stdin: { contents, resolveDir: 'src' }, bundle: true, format: 'esm', outfile });
  return import(pathToFileURL(outfile));
}

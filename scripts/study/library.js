// The study's own copy of the library. Its switches and thresholds are no part of the interface.
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { NODE } from '../build/bundles.js';

export async function libraryWithSwitches() {
  const outfile = 'node_modules/.cache/cwtfa-study/library.mjs';
  const contents = `export { fit } from './index.js';
    export { THRESHOLDS } from './populations/thresholds.js';
    export { datasetFor } from './api/fit.js';
    export { prepare } from './data/prepare.js';
    export { fitSettings } from './options/settings.js';
    export { simdProducts } from '../kernels/simd/products.js';
    export { buildGraph, communitiesOf } from './populations/graph.js';
    export { patchesOnScores } from './populations/partition-fit.js';
    export { mergeGroups } from './populations/merging.js';
    export { cutTree } from './model/tree.js';
    export { Budget } from './search/budget.js';`;
  await build({ ...NODE, stdin: { contents, resolveDir: 'src' }, bundle: true, format: 'esm', outfile });
  return import(pathToFileURL(outfile));
}

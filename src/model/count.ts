import { categories } from './parts/categories.js';
import { factors } from './parts/factors.js';
import { regression } from './parts/regression.js';
import { tails } from './parts/tails.js';
import type { Spec } from './spec.js';

/** The free parameters: G − 1 proportions, the batches' shifts, and those of each part. */
export const countParameters = (spec: Spec): number =>
  [factors, categories, regression, tails].reduce(
    (count, part) => count + part.count(spec),
    spec.groups - 1 + (spec.layout.shifts ?? 0),
  );

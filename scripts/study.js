// npm run study: the statistical results in docs/study.md.
import { argv } from 'zx';
import { readFlags } from './lib/flags.js';
import { named, oneCloud, panel } from './study/choice.js';
import { comparisons, families } from './study/families.js';
import {
  MOVED_THRESHOLDS,
  hidden,
  large,
  more,
  noisy,
  others,
  shapes,
  thresholds,
} from './study/populations.js';
import { prediction, predictionOverSeeds } from './study/prediction.js';
import { wide } from './study/real-data.js';
import { missing, recovery, robustness, selection } from './study/simulations.js';
import { rare, walk } from './study/search.js';
import { coverage, size } from './study/uncertainty.js';

const PARTS = {
  recovery,
  selection,
  robustness,
  missing,
  walk,
  rare,
  large,
  more,
  noisy,
  others,
  shapes,
  hidden,
  thresholds,
  panel,
  named,
  cloud: oneCloud,
  wide,
  prediction,
  'prediction-seeds': predictionOverSeeds,
  coverage,
  size,
  families,
  comparisons,
};
const { parts, seeds, ...flags } = readFlags(argv, {
  parts: Object.keys(PARTS),
  seeds: 10,
  thresholds: MOVED_THRESHOLDS,
});
for (const part of parts) console.log(`## ${part}\n\n${await PARTS[part](seeds, flags)}\n`);

// Categorical columns, which the rows hold as indicators of their levels. A missing level has none set.
import { LINE, firstIndicator, groups, indicators, levelCounts, logLevels, responsibilities, rowTerms, rowWeights, width } from './state';
import { at } from './vector';

/** Starts each pair's `rowTerms` with the log-probabilities of its row's levels. */
export function lookUpLevels(tile: usize, count: usize): void {
  memory.fill(rowTerms, 0, groups * LINE);
  for (let i: usize = 0; i < count; i++) {
    for (let level: usize = 0; level < indicators; level++) {
      if (at(tile, i * width + firstIndicator + level) != 1) continue;
      for (let g: usize = 0, term = rowTerms + (i << 3); g < groups; g++, term += LINE)
        store<f64>(term, load<f64>(term) + at(logLevels, g * indicators + level));
    }
  }
}

/** Σ z for each level. */
export function countLevels(tile: usize, count: usize): void {
  for (let i: usize = 0; i < count; i++) {
    for (let level: usize = 0; level < indicators; level++) {
      if (at(tile, i * width + firstIndicator + level) != 1) continue;
      for (let g: usize = 0; g < groups; g++) {
        const sum = levelCounts + ((g * indicators + level) << 3);
        store<f64>(sum, load<f64>(sum) + at(rowWeights, i) * at(responsibilities + g * LINE, i));
      }
    }
  }
}

/** The level probabilities' update: each level's share of its group's rows that have the variable. */
import { normaliseLevels } from '../model/constrain.js';
import type { Parameters } from '../model/parameters.js';
import { byVariable } from '../model/parameters.js';
import { sum } from '../model/numerics/matrix.js';
import type { Expectation } from './expectation.js';

export function updateLevels({ spec, groups }: Expectation, next: Parameters): void {
  if (spec.layout.levels.length === 0) return;
  groups.forEach(({ levelCounts }, g) => {
    const probabilities = byVariable(spec, next.levels[g]);
    byVariable(spec, levelCounts).forEach((counts, variable) => {
      if (sum(counts) > 0) probabilities[variable].set(counts);
    });
  });
  normaliseLevels(spec, next);
}

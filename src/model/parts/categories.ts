/** The categorical variables: each has its own level probabilities in each group, independent of all else. */
import { byVariable } from '../parameters.js';
import { plain } from './part.js';
import type { Part } from './part.js';

export const categories: Part<'levelProbabilities'> = {
  count: ({ groups, layout }) => groups * layout.levels.reduce((sum, count) => sum + count - 1, 0),

  save({ spec, parameters }, g) {
    if (spec.layout.levels.length === 0) return {};
    return { levelProbabilities: byVariable(spec, parameters.levels[g]).map((variable) => plain(variable)) };
  },

  load({ levelProbabilities = [] }, { parameters }, g) {
    parameters.levels[g].set(levelProbabilities.flat());
  },
};

/** The categorical variables: each has its own level probabilities in each group, independent of all else. */
import type { Vector } from '../../numerics/matrix.js';
import type { Family } from '../spec.js';
import { plain } from './part.js';
import type { Part } from './part.js';

/** One group's values for all levels, cut into a view for each variable. */
export function byVariable({ layout }: Family, values: Vector): Vector[] {
  let end = 0;
  return layout.levels.map((count) => {
    end += count;
    return values.subarray(end - count, end);
  });
}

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

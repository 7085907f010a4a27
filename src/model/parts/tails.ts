/** The degrees of freedom ν and ζ. */
import { copies } from './part.js';
import type { Part } from './part.js';

const ESTIMATED = { gaussian: 0, joint: 1, separate: 2 };

export const tails: Part<'df' | 'responseDf'> = {
  count: (spec) =>
    typeof spec.df === 'number' ? 0 : ESTIMATED[spec.tails] * copies(spec, spec.df === 'equal'),

  save: ({ spec, parameters }, g) => ({
    df: spec.tails === 'gaussian' ? null : parameters.df[g],
    responseDf: spec.tails === 'separate' ? parameters.responseDf[g] : null,
  }),

  load({ df, responseDf }, { parameters }, g) {
    parameters.df[g] = df ?? parameters.df[g];
    parameters.responseDf[g] = responseDf ?? parameters.df[g];
  },
};

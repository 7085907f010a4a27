/** The flags that `fit` and `test-groups` share. */
import type { Command } from 'commander';
import { parseRounding, parseSizes } from '../options/typed-options.js';
import { MISSING_FLAG, names, number } from './flags.js';

export const MODEL_KEY = `
A model's four letters say what the groups share. C is constrained, and U unconstrained:
  1  the response's residual variance   U  each group's own   C  shared
  2  the factor loadings                U  each group's own   C  shared   F  one factor space
  3  the columns' noise variances       U  each group's own   C  shared
  4  the noise across the columns       U  differs by column  C  equal in all columns
UUUU is the most flexible. In an F model the groups differ only within their common factor
space, and the third letter is C. Without a response the first letter makes no difference.`;

export const addColumnFlags = (command: Command): Command =>
  command
    .optionsGroup('Columns (by name or number):')
    .option('--response <column>', 'the variable to regress in each group')
    .option('--covariates <columns>', 'default: all other numeric columns', names)
    .option('--no-covariates', 'cluster on no numeric column: a mixture of regressions, or latent classes')
    .option('--categorical <columns>', 'columns to cluster on as categories', names)
    .option('--predictors <columns>', "the regression's columns (default: those clustered on)", names)
    .option('--ignore <columns>', 'columns to leave out', names)
    .option('--id <column>', 'names the rows in the output')
    .option('--weights <column>', 'a weight of 2 counts a row twice')
    .option(
      '--weight-kind <kind>',
      'counts (default), or sampling to scale the weights to the number of rows',
    )
    .option('--labels <column>', 'known classes to respect; empty where unknown')
    .option('--truth <column>', 'known classes, used only to score the result')
    .option(...MISSING_FLAG)
    .option('--distinct', 'keep only the first of rows that are equal in every column used')
    .option(
      '--rounding <steps>',
      'auto (default), none, one step for all columns, or steps such as age=1,dose=0.5',
      parseRounding,
    );

/** `groups` is the help for that flag. */
export const addModelFlags = (command: Command, groups: string): Command =>
  command
    .optionsGroup('Model:')
    .option('--groups <sizes>', groups, (text) => parseSizes('groups', text))
    .option('--factors <sizes>', 'such as 2 or 0:3; found by default', (text) => parseSizes('factors', text))
    .option('--models <codes>', 'such as UUUU,CCUU, or all (default)', (text) =>
      text.toLowerCase() === 'all' ? 'all' : names(text.toUpperCase()),
    )
    .option('--tails <kind>', 'joint (default), separate or gaussian')
    .option('--df <value>', 'free (default), equal, or a number from 1 to 200', (text) =>
      /^[\d.]/.test(text) ? number('--df')(text) : text,
    )
    .option('--slopes <kind>', 'auto (default), full, factors or shared')
    .option('--standardize', 'fit the model to z-scores')
    .option('--criterion <name>', 'bicc (default), bic, icl or aic', (text) => text.toLowerCase());

export const addRunFlags = (command: Command): Command =>
  command
    .optionsGroup('Search:')
    .option('--search <kind>', 'auto (default), or full to fit every candidate of 1:5 groups and 1:3 factors')
    .option('--budget <times>', 'multiplies the work that the search may do (default 1)', number('--budget'))
    .option('--starts <count>', 'fresh starts for each candidate', number('--starts'))
    .option('--seed <number>', 'default 1', number('--seed'))
    .option('--algorithm <name>', 'fast (default) or aecm')
    .option('--tolerance <value>', 'in units of log-likelihood (default 0.01)', number('--tolerance'))
    .option('--max-iterations <count>', 'default 1000', number('--max-iterations'));

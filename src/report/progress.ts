/** A running fit's progress in one line, shared by the terminal and the page. */
import type { Progress } from '../options/types.js';
import { duration } from './text.js';

const STAGES = {
  prepare: 'Preparing the rows',
  graph: 'Comparing neighbours',
  starts: 'Trying starts',
  exchange: 'Improving the fits',
  finish: 'Finishing',
  assign: 'Assigning the rows',
  bootstrap: 'Refitting',
  test: 'Testing',
  folds: 'Trying models on rows held out',
};

export function describeProgress({ stage, fraction, secondsLeft, atMost }: Progress): string {
  const done = fraction > 0 ? `${STAGES[stage]}: ${Math.floor(100 * fraction)}%` : STAGES[stage];
  if (secondsLeft === null) return done;
  const time = duration(Math.ceil(secondsLeft)).replace('.0 s', ' s');
  return `${done}, ${atMost ? `up to ${time} until the final runs` : `about ${time} left`}`;
}

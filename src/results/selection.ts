/** What the user should know of the chosen fit, and of the search. */
import type { Prepared } from '../data/prepare.js';
import { FLOOR_MARGIN } from '../../kernels/runs.js';
import type { Outcome } from '../estimate/outcome.js';
import { listOf, show } from '../errors.js';
import { createParameters } from '../model/parameters.js';
import { predictorsOf, sharesSlopes } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import type { CandidateSummary } from './types.js';
import type { Judged } from './verdicts.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

function describeSlopes(spec: Spec): string {
  if (spec.factors === 0) return 'The response has no slopes within the groups';
  return `The response is regressed on the factors${sharesSlopes(spec) ? ', with slopes on them that all groups share' : ''}`;
}

export function notesOnFit(
  { candidate: { spec }, slopesReason }: Judged,
  solution: Outcome,
  { names, size }: Prepared,
  floor: number,
  isShrunk: boolean,
): Note[] {
  const { noise, proportion } = createParameters(spec, solution.values);
  const coefficients = predictorsOf(spec) + 1;
  const floored = names.filter((_, j) => noise.some((own) => own[j] <= FLOOR_MARGIN * floor));
  const smallest = size * Math.min(...proportion);
  return [
    !isShrunk &&
      spec.slopes === 'full' &&
      !spec.sharedResidual &&
      smallest < 2 * coefficients &&
      note(
        'small-group',
        `The smallest group has ${smallest.toFixed(0)} rows for its ${coefficients} coefficients, so its close fit may be chance. Compare the runners-up, and the models with first letter C.`,
      ),

    !isShrunk &&
      slopesReason !== undefined &&
      note(
        'factor-slopes',
        `${describeSlopes(spec)}, because ${slopesReason}. Set slopes to full for a free slope on each predictor.`,
        { slopes: 'full' },
      ),
    floored.length > 0 &&
      note(
        'noise-floor',
        `The factors explain ${listOf(floored.map(show))} exactly: the noise variance is on its floor. Fewer factors may suit the data better.`,
        spec.factors > 0 ? { factors: spec.factors - 1 } : null,
      ),
  ].filter((one) => one !== false);
}

export function notesOnSearch(
  summaries: CandidateSummary[],
  chosen: CandidateSummary,
  namedGroups: number[],
  stopped: boolean,
): Note[] {
  const sound = new Set(summaries.filter(({ status }) => status === 'ok').map(({ groups }) => groups));
  const lost = namedGroups.filter((groups) => !sound.has(groups));
  if (stopped)
    return [
      note(
        'partial',
        `Partial result: the search was stopped, and ${chosen.model} is only the best fit so far.`,
      ),
    ];
  return lost.length > 0
    ? [
        note(
          'no-sound-fit',
          `No sound fit has ${lost.join(' or ')} groups; the candidates list the reasons. Try fewer groups or factors.`,
        ),
      ]
    : [];
}

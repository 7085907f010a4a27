/** When the default algorithm has converged, and when it should extrapolate, from the gains in its trace. */
import type { Steps } from './steps.js';
import { aitkenRemainder, roundingNoise } from './stopping.js';
import type { Limits } from './stopping.js';

/** Plain iterations whose gains fall at least this fast need no help, and Aitken's estimate holds for them. */
const BRISK = 0.25;
/** On large data a pass costs so much more than a jump that jumps begin at this rate. Their gains are less even, so a half is still brisk. */
const LARGE_DATA = { cells: 1e7, jumpsFrom: 0.06, brisk: 0.5 };
/** Aitken's estimate sees only the fastest direction, so it is taken this many times over. */
const CAUTION = 10;
/** Once jumps are needed the gains are erratic, so this many together must be under half the tolerance. */
const WINDOW = 10;
const ROUGH_WINDOW = 3;
/** Two gains that together are under this share of the tolerance need no more proof. */
export const NEGLIGIBLE = 0.01;

const gainOver = (trace: readonly number[], count: number): number =>
  trace[trace.length - 1] - trace[Math.max(0, trace.length - 1 - count)];

export class Convergence {
  wantsJumps = false;
  private isSlow = false;

  /** Where a run jumps only once in `span` iterations, a slow one is never judged on fewer. */
  constructor(
    private readonly steps: Pick<Steps, 'engine' | 'problem'>,
    private readonly limits: Limits,
    private readonly span = 1,
  ) {}

  /** To be called after every iteration. */
  note(trace: readonly number[]): void {
    if (trace.length < 3) return;
    const [latest, earlier] = [gainOver(trace, 1), gainOver(trace, 2) - gainOver(trace, 1)];
    const { rows, names } = this.steps.problem;
    const { jumpsFrom, brisk } =
      rows * names.length >= LARGE_DATA.cells ? LARGE_DATA : { jumpsFrom: BRISK, brisk: BRISK };
    this.wantsJumps ||= latest > jumpsFrom * earlier;
    this.isSlow ||= latest > brisk * earlier;
  }

  isReached(trace: readonly number[]): boolean {
    const { tolerance, rough } = this.limits;
    const [iterations, noise] = [trace.length - 1, roundingNoise(this.steps)];
    if (this.isSlow) {
      const window = Math.max(this.span, rough ? ROUGH_WINDOW : WINDOW);
      const isFlat = gainOver(trace, Math.max(this.span, 2)) <= Math.max(noise, NEGLIGIBLE * tolerance);
      return isFlat || (iterations >= window / 2 && 2 * gainOver(trace, window) < tolerance);
    }
    const [latest, earlier] = [gainOver(trace, 1), gainOver(trace, 2) - gainOver(trace, 1)];
    const remainder = Math.max(CAUTION * (aitkenRemainder(earlier, latest) - latest), latest / 2);
    return latest <= noise || (iterations >= 3 && remainder < tolerance);
  }
}

/** When the default algorithm has converged, and when it should extrapolate, from the gains in its trace. */
import type { Steps } from './steps.js';
import { aitkenRemainder, roundingNoise } from './stopping.js';
import type { Limits } from './stopping.js';

/**
 * While gain(t)/gain(t−1) is under this ratio, plain iterations converge quickly: no extrapolation is needed, and
 * Aitken's estimate of the remaining gain holds.
 */
const BRISK = 0.25;
/**
 * From 1e7 cells, extrapolation costs little beside an E-step, so it starts once gain(t)/gain(t−1) exceeds 0.06. It
 * makes the gains noisier, so Aitken's estimate is trusted up to a ratio of 0.5.
 */
const LARGE_DATA = { cells: 1e7, jumpsFrom: 0.06, brisk: 0.5 };
/** Aitken's estimate of the remaining gain is multiplied by this, because it reflects only the direction that converges fastest. */
const CAUTION = 10;
/**
 * A slow run has converged when the gains of this many iterations add up to under half the tolerance. Single gains
 * are too erratic under extrapolation.
 */
const WINDOW = 10;
const ROUGH_WINDOW = 3;
/** A run has also converged when its last two gains add up to under this share of the tolerance. */
export const NEGLIGIBLE = 0.01;

const gainOver = (trace: readonly number[], count: number): number =>
  trace[trace.length - 1] - trace[Math.max(0, trace.length - 1 - count)];

export class Convergence {
  wantsJumps = false;
  private isSlow = false;

  /** A device extrapolates only once in `span` iterations, so a slow run there is judged on the gain of at least that many. */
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

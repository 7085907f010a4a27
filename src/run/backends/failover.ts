/** An engine that, when its device fails, repeats the call on a replacement. */
import { DeviceFailure } from '../../../kernels/engine.js';
import type { Engine, Mixture, RowBlock, Sums } from '../../../kernels/engine.js';

export class FailoverEngine implements Engine {
  /** The floors and tolerances of the first engine hold to the end. */
  readonly precision: Engine['precision'];
  private engine: Engine | undefined;
  private latest: [Mixture, Sums] | undefined;

  /** `replace` opens another engine, or throws. */
  constructor(
    first: Engine,
    private readonly replace: (failure: DeviceFailure) => Promise<Engine>,
  ) {
    this.engine = first;
    this.precision = first.precision;
  }

  get followUps(): number {
    return this.engine?.followUps ?? 1;
  }

  async pass(mixture: Mixture, sums: Sums): Promise<void> {
    this.latest = undefined;
    await this.call((engine) => engine.pass(mixture, sums));
    this.latest = [mixture, sums];
  }

  product(mixture: Mixture, directions: Float64Array, out: Float64Array): Promise<void> {
    return this.call((engine) => engine.product(mixture, directions, out));
  }

  gram(mixture: Mixture, out: Float64Array): Promise<void> {
    return this.call((engine) => engine.gram(mixture, out));
  }

  rows(mixture: Mixture, visit: (block: RowBlock) => void): Promise<void> {
    this.latest = undefined;
    return this.call((engine) => engine.rows(mixture, visit));
  }

  /** Puts another engine in the place of this one, between passes. */
  async reopen(open: () => Promise<Engine>): Promise<void> {
    this.dispose();
    this.latest = undefined;
    this.engine = await open();
  }

  dispose(): void {
    this.engine?.dispose();
    this.engine = undefined;
  }

  private async call(work: (engine: Engine) => Promise<void>): Promise<void> {
    for (let fresh = false; this.engine; fresh = true) {
      try {
        // A new engine lacks the weights that the latest pass left on the old one.
        if (fresh && this.latest) await this.engine.pass(...this.latest);
        return await work(this.engine);
      } catch (error) {
        if (!(error instanceof DeviceFailure)) throw error;
        this.dispose();
        this.engine = await this.replace(error);
      }
    }
    throw new Error('The engine has been disposed.');
  }
}

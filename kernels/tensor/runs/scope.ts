/** Tensors that must outlast one call of `Device.run`, since the passes between the calls wait for the event loop. */
import * as tf from '@tensorflow/tfjs';
import type { Device } from '../device.js';

export class Scope {
  private readonly held: tf.TensorContainer[] = [];

  constructor(private readonly device: Device) {}

  /** Runs tensor code, and holds the tensors that it returns. */
  run<Result>(work: () => Result): Result {
    return this.hold(this.device.run(work as () => tf.TensorContainer) as Result);
  }

  hold<Result>(tensors: Result): Result {
    this.held.push(tensors as tf.TensorContainer);
    return tensors;
  }

  dispose(): void {
    tf.dispose(this.held.splice(0));
  }
}

/** Tensors with the same values, which stay when the given ones are freed. They share their memory, so this costs nothing. */
export const shared = <Tensors extends Partial<Record<string, tf.Tensor>>>(tensors: Tensors): Tensors =>
  Object.fromEntries(
    Object.entries(tensors).map(([name, tensor]) => [name, tensor && tf.clone(tensor)]),
  ) as Tensors;

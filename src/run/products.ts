import { DeviceFailure } from '../../kernels/engine.js';
import type { Products } from '../../kernels/products.js';
import { simdProducts } from '../../kernels/simd/products.js';
import type { Machine } from './samples.js';

/** A GPU's products while it works, and otherwise the CPU's. */
export function productsOn({ placement, monitor }: Machine): Products {
  const cpu = simdProducts(monitor.pause);
  async function anywhere<Result>(work: (products: Products) => Promise<Result>): Promise<Result> {
    const { gpu } = placement;
    try {
      return await work(gpu?.products ?? cpu);
    } catch (error) {
      if (!gpu || !(error instanceof DeviceFailure)) throw error;
      await gpu.recover(error);
      return anywhere(work);
    }
  }
  return {
    multiply: (a, b) => anywhere((products) => products.multiply(a, b)),
    nearest: (points, count) => anywhere((products) => products.nearest(points, count)),
  };
}

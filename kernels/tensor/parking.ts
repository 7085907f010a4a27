/**
 * Keeps a GPU device open for a moment after a fit, with its memory given back, because its shaders take seconds to
 * compile again. One fit at a time can take it.
 */
import type { Device, TensorBackend } from './device.js';

const PARKED_MILLISECONDS = 5000;

const parked = new Map<TensorBackend, { device: Device; timer: ReturnType<typeof setTimeout> }>();

export function unpark(backend: TensorBackend, card?: Device['card']): Device | undefined {
  const { device, timer } = parked.get(backend) ?? {};
  clearTimeout(timer);
  parked.delete(backend);
  if (device?.healthy && device.card === card) return device;
  device?.dispose();
  return undefined;
}

export function park(device: Device): void {
  const { backend, fused } = device.facts;
  if (!fused || !device.healthy || parked.has(backend)) return device.dispose();
  device.trim();
  const timer = setTimeout(() => unpark(backend, device.card)?.dispose(), PARKED_MILLISECONDS);
  (timer as { unref?: () => void }).unref?.();
  parked.set(backend, { device, timer });
}

/** Keeps a device open during work that opens and closes engines on it. */
export async function holding<Result>(device: Device, work: () => Promise<Result>): Promise<Result> {
  device.users++;
  try {
    return await work();
  } finally {
    if (--device.users === 0) park(device);
  }
}

/** Engines are opened for at most so many groups and factors, and a walk may outgrow that. */
import type { Capacity } from '../../../kernels/engine.js';

/** Room to spare, so that an engine is seldom opened again. */
const HEADROOM = 1.5;

/** A capacity for all of `needed`; undefined if the present one will do. */
export function enlarged(present: Capacity, needed: Capacity[]): Capacity | undefined {
  const sizeFor = (name: keyof Capacity): number => {
    const most = needed.reduce((largest, sizes) => Math.max(largest, sizes[name]), 0);
    return most > present[name] ? Math.ceil(HEADROOM * most) : present[name];
  };
  const [groups, factors] = [sizeFor('groups'), sizeFor('factors')];
  return groups > present.groups || factors > present.factors ? { groups, factors } : undefined;
}

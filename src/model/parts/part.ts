/** A group's density is a product of parts. Each has its count and its saved form here, and its update in `estimate/`. */
import type { Component } from '../saved/format.js';
import type { Frame } from '../frame.js';
import type { Model } from '../parameters.js';
import type { Spec } from '../spec.js';

export interface Part<Field extends keyof Component> {
  /** Its free parameters, over all groups. */
  count(spec: Spec): number;
  /** Its fields of group g, in the user's units. The model's slopes are full, or absent. */
  save(model: Model, g: number, frame: Frame): Pick<Component, Field>;
  /** The inverse of `save`. */
  load(component: Pick<Component, Field>, model: Model, g: number, frame: Frame): void;
}

/** How many values a parameter has that may be shared. */
export const copies = ({ groups }: Spec, shared: boolean): number => (shared ? 1 : groups);

/** Adding 0 turns −0, which JSON cannot hold, into 0. */
export const plain = (
  values: ArrayLike<number>,
  map: (value: number, at: number) => number = Number,
): number[] => Array.from(values, (value, at) => map(value, at) + 0);

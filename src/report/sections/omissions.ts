/** What a report leaves out for space, and how it says so. */
import { counted } from '../../errors.js';
import type { SavedModel } from '../../model/saved/format.js';
import { MOST_GROUPS } from '../plots/canvas.js';

/** A table fills a page with this many. */
export const MOST_LINES = 40;

export const firstGroups = ({ components }: SavedModel, unit = 'group'): string | false =>
  components.length > MOST_GROUPS &&
  ` Only the ${MOST_GROUPS} largest of ${components.length} ${unit}s are shown.`;

export const someOf = (total: number, noun: string, most: number): string | false =>
  total > most && ` Only the ${most} strongest of ${counted(total, noun)} are shown; model.json has all.`;

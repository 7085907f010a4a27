/** The one script of a saved report. */
import { gunzipSync, strFromU8, strToU8 } from 'fflate';
import type { GroupContent } from '../content.js';
import { enliven } from './live.js';
import { offerFigures } from './saving.js';

const textOf = (id: string): string | undefined => document.getElementById(id)?.textContent;

addEventListener('DOMContentLoaded', () => {
  const [plain, packed] = [textOf('sample'), textOf('fit')];
  if (plain === undefined || packed === undefined) return offerFigures(document.body);
  const rest = strFromU8(gunzipSync(strToU8(atob(packed), true)));
  enliven(document.body, { ...JSON.parse(plain), ...JSON.parse(rest) } as GroupContent);
});

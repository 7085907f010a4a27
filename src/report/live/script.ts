/** The one script of a saved report. */
import { enliven } from './live.js';
import type { Embedded } from './live.js';

enliven(document.body, JSON.parse(document.getElementById('sample')?.textContent ?? '') as Embedded);

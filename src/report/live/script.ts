/** The one script of a saved report. */
import { explore } from './explorer.js';
import type { Sample } from '../rows/sample.js';

const [figure, sample] = ['explorer', 'sample'].map((id) => document.getElementById(id));
if (figure && sample) explore(figure, JSON.parse(sample.textContent) as Sample);

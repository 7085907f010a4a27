/** A report's text, with or without a browser. */
import { emptyDocument } from '#dom';
import { contentOf } from './content.js';
import { reportDocument } from './document.js';
import type { Findings } from './findings.js';
import type { Fitted } from './fitted.js';

export const writeReport = async (fitted: Fitted, findings: Findings): Promise<string> =>
  reportDocument(await contentOf(fitted, findings), emptyDocument());

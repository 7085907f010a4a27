/** A report's text, with or without a browser. */
import { emptyDocument } from '#dom';
import { contentOf } from './content.js';
import { reportDocument } from './document.js';
import type { Findings } from './findings.js';
import type { Fitted } from './fitted.js';

export const writeReport = (fitted: Fitted, findings: Findings): string =>
  reportDocument(contentOf(fitted, findings), emptyDocument());

import { CwtfaError } from '../../errors.js';

/** For plots to be built in. */
export function emptyDocument(): Document {
  if (typeof document !== 'undefined') return document;
  throw new CwtfaError(
    'invalid-option',
    "A report's plots need a document, which a worker does not have. Call report on the page's own thread.",
  );
}

import { parseHTML } from 'linkedom';

/** For plots to be built in. */
export const emptyDocument = (): Document => parseHTML('<html></html>').document;

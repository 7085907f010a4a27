/** `#queue` in a browser. */
import { CwtfaError } from '../../errors.js';
import type { OpenQueue } from './contract.js';

export const openQueue: OpenQueue = () => {
  throw new CwtfaError(
    'invalid-option',
    'A queue needs Node, since a browser cannot reach Redis. Leave it out.',
  );
};

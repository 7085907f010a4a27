/** Checks the options of a queue. */
import { CwtfaError } from '../errors.js';
import { parseAddress } from './queue-address.js';
import { badOption, between } from './checks.js';
import type { FitOptions } from '../results/types.js';

export interface QueueSettings {
  readonly address: string;
  /** Holds the rows in the place of Redis. */
  readonly folder: string | undefined;
  /** In seconds. */
  readonly timeout: number;
}

/** In seconds. The default outlasts a reboot, and under the least a busy worker would lose its locks. */
const TIMEOUT = { usual: 120, least: 4, most: 7 * 86_400 };

export function queueSettings({
  queue,
  queueFolder: folder,
  queueTimeout,
}: FitOptions): QueueSettings | undefined {
  if (queue === undefined) {
    if (folder === undefined && queueTimeout === undefined) return undefined;
    throw new CwtfaError(
      'invalid-option',
      'A queue folder or timeout needs a queue. Set queue too, or leave them out.',
    );
  }
  parseAddress(queue);
  if (folder !== undefined && (typeof folder !== 'string' || folder === ''))
    badOption('queueFolder', folder, "a folder's path");
  return {
    address: queue,
    folder,
    timeout: between('queueTimeout', queueTimeout ?? TIMEOUT.usual, TIMEOUT.least, TIMEOUT.most),
  };
}

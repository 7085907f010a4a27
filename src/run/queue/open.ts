/** `#queue` in Node. The client is loaded only when a queue is asked for. */
import type { OpenQueue } from './contract.js';

export const openQueue: OpenQueue = async (settings, sender) =>
  (await import('./client.js')).openQueue(settings, sender);

import { setFlagsFromString } from 'node:v8';

/** Makes the collector run early instead of growing the heap, for a process under a memory limit. */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=20');
}

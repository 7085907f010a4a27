// Loaded with --import into a measured process. It ends standard error with its peak memory in bytes.
import { readFileSync, writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

// Linux carries maxRSS over from the parent process, and VmHWM it does not.
const kilobytes = () =>
  process.platform === 'linux'
    ? /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]
    : process.resourceUsage().maxRSS;

if (isMainThread) process.on('exit', () => writeSync(2, `\npeak ${1024 * kilobytes()}`));

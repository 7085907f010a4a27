// Makes a fresh clone ready: installs the dependencies and builds, each only if it is out of date.
// It runs before zx is installed, so it uses Node alone.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (modified('node_modules/.package-lock.json') < modified('package-lock.json'))
  run('npm ci --ignore-scripts --include=dev --no-audit --no-fund');
run('node scripts/build.js --if-stale');

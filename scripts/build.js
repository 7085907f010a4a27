// Builds dist/. With --if-stale, only when a source has changed since the last build.
import { createHash } from 'node:crypto';
import { argv, fs, glob } from 'zx';
import {
  buildForBundlers,
  buildForNode,
  buildForPages,
  buildReportScript,
  buildSite,
  buildWorker,
} from './build/bundles.js';
import { buildKernels } from './build/kernels.js';
import { writeNotices } from './build/notices.js';
import { runNode } from './lib/node.js';

const STAMP = 'node_modules/.cache/cwtfa-build';

async function fingerprint() {
  const hash = createHash('sha256');
  const files = await glob([
    '{src,kernels}/**',
    'scripts/build{.js,/*}',
    'package*.json',
    'tsconfig.json',
    'docs/wine.csv',
    '!**/*.generated.js',
  ]);
  for (const file of files.sort()) hash.update(file).update(await fs.readFile(file));
  return hash.digest('hex');
}

async function buildTypes() {
  const flags = '--noEmit false --noCheck --declaration --emitDeclarationOnly --outDir dist/types';
  const { exitCode, output } = await runNode(['node_modules/typescript/bin/tsc', ...flags.split(' ')]);
  if (exitCode !== 0) throw new Error(`The type declarations could not be written:\n${output}`);
}

const stamp = await fingerprint();
const present = [
  STAMP,
  'dist/cli.js',
  'kernels/simd/binaries.generated.js',
  'src/run/threads/worker-source.generated.js',
  'src/report/script-source.generated.js',
].every(fs.existsSync);
if (!(argv['if-stale'] && present && (await fs.readFile(STAMP, 'utf8')) === stamp)) {
  await Promise.all([fs.remove(STAMP), fs.emptyDir('dist')]);
  const types = buildTypes();
  await buildKernels();
  await Promise.all([buildWorker(), buildReportScript()]);
  await Promise.all([buildForNode(), buildForBundlers(), buildForPages(), buildSite(), types]);
  await writeNotices('dist/THIRD-PARTY-NOTICES.txt');
  await fs.chmod('dist/cli.js', 0o755);
  await fs.outputFile(STAMP, stamp);
}

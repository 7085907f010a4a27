/** The optional packages. package.json accepts any version, so that installing never fails over one that is not used. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import satisfies from 'semver/functions/satisfies.js';

/** The versions that work. A binding must match the TensorFlow.js that cwtfa depends on. */
const PEERS = {
  bullmq: '^6.7.12',
  ioredis: '^5.9.0 || ^6.0.0',
  webgpu: '>=0.6.2',
  '@tensorflow/tfjs-node': '4.22.0',
  '@tensorflow/tfjs-node-gpu': '4.22.0',
};

export type Peer = keyof typeof PEERS;

/** Not every package exports its package.json, so the file is sought where Node would seek the package. */
function versionOf(name: Peer): string | undefined {
  for (const folder of createRequire(import.meta.url).resolve.paths(name) ?? []) {
    try {
      return (JSON.parse(readFileSync(join(folder, name, 'package.json'), 'utf8')) as { version: string })
        .version;
    } catch {
      // It is not in this folder.
    }
  }
  return undefined;
}

/** What is wrong, if the installed version will not do. One that is absent is left for its import to report. */
export function unsuitableVersion(name: Peer): string | undefined {
  const version = versionOf(name);
  if (version === undefined || satisfies(version, PEERS[name])) return undefined;
  return `${name} ${version} is installed, but cwtfa needs ${PEERS[name]} (npm install "${name}@${PEERS[name]}")`;
}

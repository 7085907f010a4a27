// The current long-term release of Node, from the binaries that the `node` package on npm uses.
import { $, fs } from 'zx';

export const LTS = 26;
const FOLDER = 'node_modules/.cache/node-lts';
const PACKAGE = `node-${process.platform === 'darwin' && process.arch === 'arm64' ? 'bin-darwin' : process.platform}-${process.arch}`;

/** Installs it if need be, and returns the path of its binary. */
export async function ltsNode() {
  const binary = `${FOLDER}/${LTS}/node_modules/${PACKAGE}/bin/node`;
  if (!fs.existsSync(binary))
    await $({
      quiet: true,
    })`npm install --prefix ${FOLDER}/${LTS} --ignore-scripts --no-audit --no-fund ${PACKAGE}@${LTS}`;
  return binary;
}

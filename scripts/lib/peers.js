// The other programs that the benchmarks and the study compare with, where they are installed.
import { $ } from 'zx';

async function versionOf(command) {
  const { exitCode, stdout } = await $({ nothrow: true, quiet: true })`${command}`;
  return exitCode === 0 ? stdout.trim() : undefined;
}

/** The first Python that has scikit-learn. */
export async function findPython() {
  for (const command of [process.env.PYTHON, 'python3', '/usr/bin/python3'].filter(Boolean)) {
    const version = await versionOf([
      command,
      '-c',
      'import sklearn, numpy; print(f"scikit-learn {sklearn.__version__}, NumPy {numpy.__version__}")',
    ]);
    if (version)
      return {
        command,
        version,
        hasLeiden: (await versionOf([command, '-c', 'import igraph, pandas'])) !== undefined,
      };
  }
  return undefined;
}

export const findMclust = () =>
  versionOf(['Rscript', '-e', 'cat("mclust", as.character(packageVersion("mclust")))']);

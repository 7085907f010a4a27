// WebGPU in Node, on a software Vulkan driver.
import { spawnSync } from 'node:child_process';

/** The driver is found through variables that must be set before the process starts, so this starts it again with them. */
export function restartWith(driver) {
  if (!driver || process.env.VK_ICD_FILENAMES === driver.VK_ICD_FILENAMES) return;
  const options = { env: { ...process.env, ...driver }, stdio: 'inherit' };
  process.exit(spawnSync(process.execPath, [...process.execArgv, process.argv[1]], options).status ?? 1);
}

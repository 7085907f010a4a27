/** Loads the optional packages that reach a GPU from Node. */
import { createRequire } from 'node:module';
import util from 'node:util';
import { messageOf } from '../errors.js';

const BINDINGS = ['@tensorflow/tfjs-node-gpu', '@tensorflow/tfjs-node'];

/** What tfjs-node 4.22 needs before it loads. */
export function prepareForTensorflow(
  environment: Record<string, string | undefined>,
  helpers: Record<string, unknown>,
): void {
  // TF32 products on recent NVIDIA cards are wrong in the fourth digit.
  environment.NVIDIA_TF32_OVERRIDE ??= '0';
  environment.TF_CPP_MIN_LOG_LEVEL ??= '2';
  // Node 23 removed these two.
  helpers.isNullOrUndefined ??= (value: unknown): boolean => value === null || value === undefined;
  helpers.isArray ??= Array.isArray;
}

export function findTensorflow(): () => void {
  const require = createRequire(import.meta.url);
  const installed = BINDINGS.filter((name) => {
    try {
      return require.resolve(name) !== '';
    } catch {
      return false;
    }
  });
  if (installed.length === 0) throw new Error(`neither ${BINDINGS.join(' nor ')} is installed`);
  return () => {
    prepareForTensorflow(process.env, util);
    const problems: string[] = [];
    for (const name of installed) {
      try {
        return void require(name);
      } catch (error) {
        problems.push(`${name} does not load (${messageOf(error).split('\n')[0]})`);
      }
    }
    throw new Error(problems.join(', and '));
  };
}

export async function enableWebgpu(): Promise<void> {
  const scope = globalThis as { navigator?: { gpu?: unknown } };
  if (scope.navigator?.gpu) return;
  const dawn = await import('webgpu').catch((error: unknown) => {
    const missing = (error as { code?: string }).code === 'ERR_MODULE_NOT_FOUND';
    throw new Error(
      missing
        ? 'the webgpu package is not installed'
        : `the webgpu package does not load: ${messageOf(error).split('\n')[0]}`,
    );
  });
  Object.assign(globalThis, dawn.globals);
  (scope.navigator ??= {}).gpu ??= dawn.create([]);
}

/** `ulimit -v`, which clusters often set. V8 reserves some 10 GB of addresses around each WebAssembly memory, however small. */
import { CwtfaError, messageOf } from '../errors.js';

const FLAG = '--disable-wasm-trap-handler';

function limitInBytes(): number | undefined {
  const { userLimits } = process.report.getReport() as {
    userLimits?: Record<string, { soft: number | string } | undefined>;
  };
  // Node has renamed the entry, whose value was in bytes under both names.
  const limit = (userLimits?.virtual_memory_bytes ?? userLimits?.virtual_memory_kbytes)?.soft;
  return typeof limit === 'number' ? limit : undefined;
}

/** The same error, unless an allocation has failed under that limit. */
export function namingAddressLimit(error: unknown): unknown {
  const limit = /allocat|out of memory/i.test(messageOf(error)) ? limitInBytes() : undefined;
  if (limit === undefined) return error;
  const hasFlag = [...process.execArgv, process.env.NODE_OPTIONS ?? ''].some((given) => given.includes(FLAG));
  const remedy = hasFlag
    ? 'use fewer threads'
    : `set NODE_OPTIONS=${FLAG}, with which WebAssembly reserves only what it uses`;
  return new CwtfaError(
    'out-of-memory',
    `Memory could not be reserved, as ulimit -v limits this process to ${(limit / 1e9).toFixed(1)} GB of addresses. Raise that limit, or ${remedy}.`,
    { cause: error },
  );
}

#!/usr/bin/env node
/** The command line. It exits with 0, with 2 for bad input or usage, and with 1 for anything else. */
import { Command, CommanderError } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { CwtfaError, messageOf, withoutPasswords } from '../errors.js';
import type { ErrorCode } from '../errors.js';
import { toJson } from '../report/output/text-files.js';
import { printable } from '../report/text.js';
import { namingAddressLimit } from './address-space.js';
import { addBackendsCommand } from './backends.js';
import { addBenchCommand } from './bench.js';
import { addFitCommand } from './fit.js';
import { addImputeCommand } from './impute.js';
import { addPredictCommand } from './predict.js';
import { addRefineCommand } from './refine.js';
import { addServeCommand } from './serve.js';
import { addSimulateCommand } from './simulate.js';
import { ClosedPipe, hasPrinted, print, tell } from './streams.js';
import { addTestGroupsCommand } from './test-groups.js';
import { addWorkerCommand } from './worker.js';

const NOT_THE_INPUT: ErrorCode[] = [
  'device-lost',
  'out-of-memory',
  'output-failed',
  'queue-unavailable',
  'aborted',
];

/** With `--json`, a script reads the error where it would have read the result. */
async function printError(code: ErrorCode | 'fault', message: string): Promise<void> {
  if (!process.argv.includes('--json') || hasPrinted()) return;
  const error = { code, message: withoutPasswords(message) };
  await print(toJson({ version: manifest.version, error })).catch(() => undefined);
}

async function report(error: unknown): Promise<number | undefined> {
  if (error instanceof ClosedPipe) return undefined;
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) return 0;
    await printError(
      'invalid-option',
      withHint(error.message)
        .replace(/^error: /, '')
        .trim(),
    );
    return 2;
  }
  const details = process.env.CWTFA_DEBUG && error instanceof Error ? error.stack : undefined;
  const { code, message } =
    error instanceof CwtfaError
      ? error
      : {
          code: 'fault' as const,
          message:
            details ?? `${messageOf(error)}. This is a fault in cwtfa; set CWTFA_DEBUG=1 to see where.`,
        };
  tell(`error: ${printable(message)}\n`);
  await printError(code, message);
  return code === 'fault' || NOT_THE_INPUT.includes(code) ? 1 : 2;
}

/** What R, pandas and scikit-learn call our flags. */
const OTHER_FLAGS: [RegExp, string][] = [
  [/^(-G|-k|--k|--n[-_]components|--n[-_]clusters|--clusters)$/, '--groups'],
  [/^(-q|--q)$/, '--factors'],
  [/^--sep$/, '--delimiter'],
  [/^--(na[-_.](values|strings))$/, '--na'],
  [/^--(target|y)$/, '--response'],
  [/^--(random[-_]state)$/, '--seed'],
];

/** Replaces the parser's guess by spelling where the user's meaning is plain. */
function withHint(message: string): string {
  const [line, kind, word] = /^error: unknown (option|command) '([^'=]*).*/.exec(message) ?? ['', '', ''];
  if (kind === 'command' && /\.\w+$/.test(word)) return `${line}. To cluster that file, put fit before it.\n`;
  if (message.includes("'--gpu <card>' argument missing"))
    return `${message}(It chooses among several cards. Did you mean --backend?)\n`;
  const flag = OTHER_FLAGS.find(([pattern]) => pattern.test(word))?.[1];
  return flag ? `${line}\n(Did you mean ${flag}?)\n` : message;
}

// Failed writes are handled where they are made.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

const program = new Command('cwtfa')
  .description('Robust clustering, regression and dimension reduction in one model.')
  .version(manifest.version)
  .configureOutput({ outputError: (text) => tell(printable(withHint(text))) })
  .exitOverride();
addFitCommand(program);
addPredictCommand(program);
addRefineCommand(program);
addImputeCommand(program);
addTestGroupsCommand(program);
addSimulateCommand(program);
addBackendsCommand(program);
addBenchCommand(program, new URL('./', import.meta.url));
addServeCommand(program, new URL('./', import.meta.url));
addWorkerCommand(program, new URL('./', import.meta.url));

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = (await report(namingAddressLimit(error))) ?? process.exitCode;
}

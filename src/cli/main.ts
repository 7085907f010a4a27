#!/usr/bin/env node
/** The command line. It exits with 0, with 2 for bad input or usage, and with 1 for anything else. */
import { Command, CommanderError } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { CwtfaError, messageOf } from '../errors.js';
import type { ErrorCode } from '../errors.js';
import { printable } from '../report/text.js';
import { addBackendsCommand } from './backends.js';
import { addFitCommand } from './fit.js';
import { addImputeCommand } from './impute.js';
import { addPredictCommand } from './predict.js';
import { addServeCommand } from './serve.js';
import { addSimulateCommand } from './simulate.js';
import { ClosedPipe, tell } from './streams.js';
import { addTestGroupsCommand } from './test-groups.js';
import { addWorkerCommand } from './worker.js';

const NOT_THE_INPUT: ErrorCode[] = [
  'device-lost',
  'out-of-memory',
  'output-failed',
  'queue-unavailable',
  'aborted',
];

function report(error: unknown): number | undefined {
  if (error instanceof ClosedPipe) return undefined;
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (error instanceof CwtfaError) {
    tell(`error: ${printable(error.message)}\n`);
    return NOT_THE_INPUT.includes(error.code) ? 1 : 2;
  }
  const details = process.env.CWTFA_DEBUG && error instanceof Error ? error.stack : undefined;
  tell(
    `error: ${printable(details ?? `${messageOf(error)}. This is a fault in cwtfa; set CWTFA_DEBUG=1 to see where.`)}\n`,
  );
  return 1;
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
addImputeCommand(program);
addTestGroupsCommand(program);
addSimulateCommand(program);
addBackendsCommand(program);
addServeCommand(program, new URL('./', import.meta.url));
addWorkerCommand(program, new URL('./', import.meta.url));

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = report(error) ?? process.exitCode;
}

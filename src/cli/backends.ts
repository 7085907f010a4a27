/** `cwtfa backends` */
import type { Command } from 'commander';
import { listBackends } from '../run/backends/survey.js';
import { toJson } from '../report/output/text-files.js';
import { print } from './streams.js';
import { wrap } from './summary.js';
import type { Card } from '../options/backend-names.js';
import { addFlags } from './flags.js';

interface Flags {
  json?: boolean;
  check?: boolean;
  gpu?: Card;
}

async function check({ json, gpu }: Flags): Promise<void> {
  const { checkBackends, describeChecks, isFaulty } = await import('../run/backends/diagnosis.js');
  const checks = await checkBackends(gpu);
  await print(
    json
      ? toJson(checks)
      : describeChecks(checks, `Node ${process.version} on ${process.platform} ${process.arch}`),
  );
  if (checks.some(isFaulty)) process.exitCode = 1;
}

async function list({ json }: Flags): Promise<void> {
  const statuses = await listBackends();
  if (json) return print(toJson(statuses));
  const lines = statuses.flatMap(({ backend, device, note, cards = [] }) => [
    `${backend.padEnd(12)}${device === null ? 'not available' : `works: ${device}`}`,
    ...(note
      ? [
          wrap(
            note.replace(/^The back end \w+ is not available: (.)/, (_, first: string) =>
              first.toUpperCase(),
            ),
            ' '.repeat(12),
          ),
        ]
      : []),
    ...cards.map((card) => `${' '.repeat(12)}--gpu can choose: ${card}`),
  ]);
  const gpu = statuses.find((status) => status.gpu);
  await print(
    `${lines.join('\n')}\n\nauto uses ${gpu ? `${gpu.backend} for large jobs, and simd otherwise` : 'simd, since no hardware GPU was found'}.\n`,
  );
}

export function addBackendsCommand(program: Command): void {
  const command = program
    .command('backends')
    .description('show what works here, on which device, and how to enable the rest')
    .option('--check', 'compare each GPU back end with float64, time it, and print a block for a bug report')
    .option('--json', 'print JSON');
  addFlags(command, ['gpu']).action((flags: Flags) =>
    (flags.check || flags.gpu !== undefined ? check : list)(flags),
  );
}

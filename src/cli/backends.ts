/** `cwtfa backends` */
import type { Command } from 'commander';
import { listBackends } from '../backends/survey.js';
import { toJson } from '../report/output/exports.js';
import { print } from './streams.js';
import { wrap } from './summary.js';

async function run({ json }: { json?: boolean }): Promise<void> {
  const statuses = await listBackends();
  if (json) return print(toJson(statuses));
  const lines = statuses.flatMap(({ backend, device, note }) => [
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
  ]);
  const gpu = statuses.find((status) => status.gpu);
  await print(
    `${lines.join('\n')}\n\nauto uses ${gpu ? `${gpu.backend} for large jobs, and simd otherwise` : 'simd, since no hardware GPU was found'}.\n`,
  );
}

export function addBackendsCommand(program: Command): void {
  program
    .command('backends')
    .description('show what works here, on which device, and how to enable the rest')
    .option('--json', 'print JSON')
    .action(run);
}

/** `cwtfa worker` */
import type { Command } from 'commander';
import { fitSettings } from '../options/settings.js';
import type { FitOptions } from '../options/types.js';
import { counted } from '../errors.js';
import { parseAddress } from '../options/queue-address.js';
import { namesFor } from '../options/table.js';
import { addFlags, queueIn } from './flags.js';
import type { QueueFlag } from './flags.js';
import { keepHeapSmall } from './heap.js';
import { tell, warn } from './streams.js';

async function run(
  { queue: given = true, ...flags }: Omit<FitOptions, 'queue'> & QueueFlag,
  listener: URL,
): Promise<void> {
  const { queue, backend, gpu, threads, memoryLimit, deviceMemory } = fitSettings({
    ...flags,
    queue: queueIn(given),
  });
  if (!queue) return;
  if (memoryLimit !== undefined) keepHeapSmall();
  const { work } = await import('../run/queue/worker.js');
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => controller.abort());
  await work({
    ...queue,
    backend,
    gpu,
    threads,
    memoryLimit,
    deviceMemory,
    listener,
    signal: controller.signal,
    onReady: (version) =>
      tell(
        `Taking jobs from ${parseAddress(queue.address).shown} on ${counted(threads, 'thread')}, as version ${version}. Ctrl-C stops.\n`,
      ),
    onDownload: ({ rows, width }) =>
      tell(`Received ${counted(rows, 'row')} of ${counted(width, 'column')}.\n`),
    onProblem: (message) => warn([message]),
  });
}

/** `built` is the folder of the built program. */
export function addWorkerCommand(program: Command, built: URL): void {
  const command = program
    .command('worker')
    .description('run the jobs that fit and test-groups send with --queue');
  addFlags(command, namesFor('worker')).action((flags: Parameters<typeof run>[0]) =>
    run(flags, new URL('queue-listener.js', built)),
  );
}

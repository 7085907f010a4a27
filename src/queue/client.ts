/**
 * Sends a fit's jobs to BullMQ, and gathers their answers. A job is named by its hash, so sending it
 * again does no harm. Every second, all that is still unanswered is sent again, which mends any loss.
 */
import { listOf } from '../errors.js';
import type { Runner } from '../search/context.js';
import type { Job } from '../search/job.js';
import { needsRows } from '../search/run-job.js';
import { parseAddress } from './address.js';
import type { JobQueue, QueueSettings, SampleRequest, Sender } from './contract.js';
import { Line, TICK_MILLISECONDS, within } from './line.js';
import { decodeAnswer, encodeTask } from './messages.js';
import type { Finished, Kind } from './messages.js';
import { piecesInFolder, piecesInRedis } from './pieces.js';
import {
  GONE_MILLISECONDS,
  HEARTBEAT_MILLISECONDS,
  KEYS,
  LIFETIME,
  VERSION,
  hashOf,
  queueError,
  renewQueue,
  repliesTo,
  serverTime,
} from './redis.js';
import { Upload } from './upload.js';

/** No more jobs are sent while those without an answer take this much. */
const MOST_BYTES_QUEUED = 2 ** 28;
/** Clearing up is not worth a longer wait, since every key expires. */
const CLEARING_MILLISECONDS = 2000;

interface Sent {
  readonly bytes: Buffer;
  readonly kind: Kind;
  readonly job: Job;
  /** Equal jobs are sent as one. */
  readonly onAnswer: ((answer: Finished) => void)[];
}

/** Where the rows are does not change the arithmetic. */
const arithmeticOf = (device: string): string => device.replace(/, rows streamed.*/, '');

class Client implements JobQueue {
  private readonly unanswered = new Map<string, Sent>();
  private readonly answered: string[] = [];
  /** Jobs that are said to have an answer. */
  private readonly announced = new Set<string>();
  private wake = (): void => undefined;
  private reviewed = -Infinity;
  private secondsWithoutWorker = 0;

  constructor(
    private readonly line: Line,
    private readonly upload: Upload,
    private readonly sender: Sender,
  ) {
    line.onAnswer = (id) => {
      if (!this.unanswered.has(id)) return;
      this.announced.add(id);
      this.wake();
    };
  }

  runner(sample: SampleRequest, local: Runner): Runner {
    return (jobs, report) =>
      this.sender.signal?.aborted ? local(jobs, report) : this.run(sample, jobs, report);
  }

  async close(keepResults: boolean): Promise<void> {
    const { line, upload, answered } = this;
    // A job that was answered just as it was being sent again has left its task behind.
    const keys = [...answered.map(KEYS.task), ...(keepResults ? [] : answered.map(KEYS.answer))];
    const forgotten = keys.length > 0 ? line.redis.unlink(keys) : undefined;
    const cleared = Promise.allSettled([upload.remove(), forgotten, renewQueue(line.redis, []).exec()]);
    await within(CLEARING_MILLISECONDS, cleared);
    line.close();
  }

  private async run(sample: SampleRequest, jobs: Job[], report: Parameters<Runner>[1]): Promise<void> {
    const { line, upload, sender, unanswered, announced } = this;
    // As on one machine, runs over large data go in turn, and the threads share each pass.
    const kind =
      jobs.length > 1 && (sample.takesPartitions || jobs.some(needsRows)) ? 'side-by-side' : 'alone';
    try {
      if (!upload.isComplete) await upload.send(line);
      for (let next = 0; next < jobs.length || unanswered.size > 0;) {
        const fresh: string[] = [];
        let queued = [...unanswered.values()].reduce((sum, { bytes }) => sum + bytes.length, 0);
        for (; next < jobs.length && queued < MOST_BYTES_QUEUED; next++) {
          const [index, job] = [next, jobs[next]];
          const bytes = encodeTask({
            version: VERSION,
            backend: sender.backend,
            data: upload.manifest,
            sample,
            job,
          });
          const id = hashOf(bytes);
          if (!unanswered.has(id)) fresh.push(id);
          unanswered.set(id, unanswered.get(id) ?? { bytes, kind, job, onAnswer: [] });
          unanswered.get(id)?.onAnswer.push(({ result }) => report(index, result));
          queued += bytes.length;
        }
        await this.send(fresh, true);
        if (announced.size === 0 && unanswered.size > 0)
          await within(TICK_MILLISECONDS, new Promise<void>((resolve) => (this.wake = resolve)));
        await this.collect([...announced]);
        await sender.pause();
        if (unanswered.size > 0 && performance.now() - this.reviewed > HEARTBEAT_MILLISECONDS)
          await this.review();
      }
    } finally {
      sender.onWaiting(undefined);
      await this.withdraw();
    }
  }

  /** Takes the answers that these jobs have already, and queues the others unless they are queued. */
  private async send(ids: string[], areNew = false): Promise<void> {
    const { line, unanswered } = this;
    await this.collect(ids, areNew);
    const open = ids.filter((id) => unanswered.has(id));
    if (open.length === 0) return;
    const renewals = line.redis.pipeline(open.map((id) => ['expire', KEYS.task(id), LIFETIME.working]));
    const present = await line.await(repliesTo<number>(renewals));
    const writes = line.redis.pipeline();
    const entries = open.flatMap((jobId, at) => {
      const sent = unanswered.get(jobId);
      if (sent && !present[at]) writes.set(KEYS.task(jobId), sent.bytes, 'EX', LIFETIME.working);
      return sent
        ? [{ name: sent.kind, data: {}, opts: { jobId, removeOnComplete: true, removeOnFail: true } }]
        : [];
    });
    await line.await(repliesTo(writes));
    await line.await(line.queue.addBulk(entries));
    await line.await(repliesTo(renewQueue(line.redis, open)));
  }

  /** A failure that a new job finds is an earlier run's, and the job is tried again. */
  private async collect(ids: string[], areNew = false): Promise<void> {
    const { line, unanswered } = this;
    if (ids.length === 0) return;
    for (const id of ids) this.announced.delete(id);
    const answers = await line.await(line.redis.mgetBuffer(ids.map(KEYS.answer)));
    for (const [at, id] of ids.entries()) {
      const [bytes, sent] = [answers[at], unanswered.get(id)];
      if (!bytes || !sent) continue;
      const answer = await this.finished(id, bytes, sent.job).catch((error: unknown) => {
        if (!areNew) throw error;
      });
      if (!answer) continue;
      unanswered.delete(id);
      this.answered.push(id);
      for (const hear of sent.onAnswer) hear(answer);
      this.note(...answer.warnings);
      const [theirs, ours] = [answer.device, this.sender.placement.device].map(arithmeticOf);
      if (theirs !== ours)
        this.note(
          `Some jobs ran on ${theirs}, where this machine has ${ours}. Rounding differs between them, so another run may not give exactly this result.`,
        );
    }
  }

  /** A failure is thrown, and is not kept. */
  private async finished(id: string, bytes: Buffer, job: Job): Promise<Finished> {
    try {
      const answer = decodeAnswer(bytes, job);
      if ('result' in answer) return answer;
      throw queueError(`The worker on ${answer.worker} could not run a job. ${answer.error}`);
    } catch (error) {
      await this.line.await(this.line.redis.unlink(KEYS.answer(id)));
      throw error;
    }
  }

  private note(...notes: string[]): void {
    const { warnings } = this.sender.placement;
    warnings.push(...notes.filter((note) => !warnings.includes(note)));
  }

  private async review(): Promise<void> {
    const { line, sender } = this;
    await this.upload.send(line);
    await this.send([...this.unanswered.keys()]);
    const since = (await line.await(serverTime(line.redis))) - GONE_MILLISECONDS;
    const workers = await line.await(line.redis.zrangebyscore(KEYS.workers, since, '+inf'));
    const versions = new Set(workers.map((worker) => worker.split(' ')[0]));
    const served = versions.delete(VERSION);
    this.reviewed = performance.now();
    const mismatch = `Workers of version ${listOf([...versions])} cannot take the jobs of this one, ${VERSION}. Install the same cwtfa on all machines.`;
    if (served) {
      if (versions.size > 0) this.note(mismatch);
      this.secondsWithoutWorker = 0;
      return sender.onWaiting(undefined);
    }
    const { shown } = line.address;
    const cause =
      versions.size > 0
        ? mismatch
        : `No worker is at ${shown}. Start one with cwtfa worker --queue and that address.`;
    if (this.secondsWithoutWorker >= line.timeout)
      throw queueError(`${cause} None came within the queue timeout of ${line.timeout} s.`);
    this.secondsWithoutWorker += HEARTBEAT_MILLISECONDS / 1000;
    sender.onWaiting(`${cause} Waiting up to ${line.timeout} s.`);
  }

  /** A worker drops any job whose task is gone, also in the middle. */
  private async withdraw(): Promise<void> {
    const { redis, queue } = this.line;
    const ids = [...this.unanswered.keys()];
    this.unanswered.clear();
    this.announced.clear();
    if (ids.length === 0) return;
    const removals = [redis.unlink(ids.map(KEYS.task)), ...ids.map((id) => queue.remove(id))];
    await within(CLEARING_MILLISECONDS, Promise.allSettled(removals));
  }
}

export async function openQueue(
  { address, folder, timeout }: QueueSettings,
  sender: Sender,
): Promise<JobQueue> {
  const inFolder = folder === undefined ? undefined : await piecesInFolder(folder, true);
  const line = await Line.open(parseAddress(address), timeout, sender);
  return new Client(
    line,
    new Upload(sender.rows, inFolder ?? piecesInRedis(line.redis), inFolder !== undefined),
    sender,
  );
}

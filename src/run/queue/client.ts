/**
 * Sends a fit's jobs to BullMQ, and gathers their answers. A job is named by its hash, so sending it
 * again does no harm. Every second, whatever Redis has lost of the unanswered jobs is sent again.
 */
import { listOf } from '../../errors.js';
import type { Runner } from '../../estimate/jobs/job.js';
import type { Job } from '../../estimate/jobs/job.js';
import { needsRows } from '../../estimate/jobs/run-job.js';
import { parseAddress } from '../../options/queue-address.js';
import type { JobQueue, SampleRequest, Sender } from './contract.js';
import type { QueueSettings } from '../../options/settings.js';
import { Line, TICK_MILLISECONDS, within } from './line.js';
import { decodeAnswer, encodeTask } from './messages.js';
import type { Finished, Kind } from './messages.js';
import { layoutOf, piecesInFolder, piecesInRedis, valuesInRow } from './pieces.js';
import {
  GONE_MILLISECONDS,
  HEARTBEAT_MILLISECONDS,
  KEYS,
  LIFETIME,
  VERSION,
  hashOf,
  queueError,
  renewQueue,
  repeatIfCut,
  repliesTo,
  serverTime,
} from './redis.js';
import { keepsLosing } from './server.js';
import { Upload } from './upload.js';
import { note, textsOf } from '../../notes.js';
import type { Note } from '../../notes.js';

/** No more jobs are sent while those without an answer take this much. */
const MOST_BYTES_QUEUED = 2 ** 28;
/** Clearing up is not worth a longer wait, since every key expires. */
const CLEARING_MILLISECONDS = 2000;
/** A restart of Redis loses everything once. This many losses with no answer between them will not end. */
const MOST_LOSSES = 5;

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
  /** When a worker's heartbeat was last heard. */
  private heard = -Infinity;
  /** Whether a worker has given up one of the jobs since the last review. Only then are lost rows sent again. */
  private wasDropped = false;
  private losses = 0;

  constructor(
    private readonly line: Line,
    private readonly upload: Upload,
    private readonly sender: Sender,
  ) {
    line.onMessage = (channel, id) => {
      if (channel === KEYS.beats) this.heard = performance.now();
      if (!this.unanswered.has(id)) return;
      if (channel === KEYS.dropped) this.wasDropped = true;
      else this.announced.add(id);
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
        await this.send(fresh);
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

  /** Takes the answers that these jobs have already, and queues the others but for the `waiting` ones. Returns whether any task had to be written. */
  private async send(ids: string[], waiting?: Set<string>): Promise<boolean> {
    const { line, unanswered } = this;
    const { redis, queue } = line;
    await this.collect(ids, !waiting);
    const open = ids.flatMap((id) => {
      const sent = unanswered.get(id);
      return sent ? { id, ...sent } : [];
    });
    if (open.length === 0) return false;
    const renewals = open.map(({ id }) => ['expire', KEYS.task(id), LIFETIME.working]);
    const present = await line.await(repliesTo<number>(() => redis.pipeline(renewals)));
    const writes = open
      .filter((_, at) => !present[at])
      .map(({ id, bytes }) => ['set', KEYS.task(id), bytes, 'EX', LIFETIME.working]);
    await line.await(repliesTo(() => redis.pipeline(writes)));
    const entries = open
      .filter(({ id }) => !waiting?.has(id))
      .map(({ id: jobId, kind: name }) => ({
        name,
        data: {},
        opts: { jobId, removeOnComplete: true, removeOnFail: true },
      }));
    await line.await(repeatIfCut(() => queue.addBulk(entries)));
    const queued = open.map(({ id }) => id);
    await line.await(repliesTo(() => renewQueue(redis, queued)));
    return writes.length > 0;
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
      this.losses = 0;
      for (const hear of sent.onAnswer) hear(answer);
      this.tell(...answer.notes);
      const [theirs, ours] = [answer.device, this.sender.placement.device].map(arithmeticOf);
      if (theirs !== ours)
        this.tell(
          note(
            'queue',
            `Some jobs ran on ${theirs}, where this machine has ${ours}. Rounding differs between them, so another run may not give exactly this result.`,
          ),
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

  private tell(...news: Note[]): void {
    const { notes } = this.sender.placement;
    notes.push(...news.filter(({ text }) => !textsOf(notes).includes(text)));
  }

  /**
   * Those that BullMQ has whole: in a list, and with a record. Any of them may finish at any moment, and must not be added again.
   * It takes a job that it has a record of for queued, so the records of the others go.
   */
  private async stillQueued(ids: string[]): Promise<Set<string>> {
    const { line } = this;
    const lists = ['wait', 'active'].map((name) => ['lrange', KEYS.inQueue(name), 0, -1]);
    const records = ids.map((id) => ['exists', KEYS.inQueue(id)]);
    const [waiting, active, ...exist] = await line.await(
      repliesTo<unknown>(() => line.redis.pipeline([...lists, ...records])),
    );
    const listed = new Set([waiting, active].flat());
    await line.await(Promise.all(ids.filter((id) => !listed.has(id)).map((id) => line.queue.remove(id))));
    return new Set(ids.filter((id, at) => listed.has(id) && exist[at]));
  }

  private async restore(): Promise<void> {
    const { line, upload } = this;
    const present = await upload.renew(line);
    const lacksRows = this.wasDropped && present.includes(false);
    this.wasDropped = false;
    if (lacksRows) await upload.send(line, present);
    const ids = [...this.unanswered.keys()];
    const lackedTasks = await this.send(ids, await this.stillQueued(ids));
    if ((lacksRows || lackedTasks) && ++this.losses > MOST_LOSSES) throw keepsLosing(line.address);
  }

  private async review(): Promise<void> {
    const { line, sender } = this;
    await this.restore();
    const since = (await line.await(serverTime(line.redis))) - GONE_MILLISECONDS;
    const workers = await line.await(line.redis.zrangebyscore(KEYS.workers, since, '+inf'));
    const versions = new Set(workers.map((worker) => worker.split(' ')[0]));
    const served = versions.delete(VERSION) || performance.now() - this.heard < GONE_MILLISECONDS;
    this.reviewed = performance.now();
    const mismatch = `Workers of version ${listOf([...versions])} cannot take the jobs of this one, ${VERSION}. Install the same cwtfa on all machines.`;
    if (served) {
      if (versions.size > 0) this.tell(note('queue', mismatch));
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
  const bytes = inFolder ? 0 : 8 * sender.rows.rows * valuesInRow(layoutOf(sender.rows));
  const line = await Line.open(parseAddress(address), timeout, sender, bytes);
  return new Client(
    line,
    new Upload(sender.rows, inFolder ?? piecesInRedis(line.redis), inFolder !== undefined),
    sender,
  );
}

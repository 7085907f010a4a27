/** A fit's connection to Redis. No wait on it is endless, or deaf to a stop. */
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { CwtfaError, messageOf } from '../errors.js';
import type { Address } from './address.js';
import type { Sender } from './contract.js';
import { KEYS, PREFIX, VERSION, connect, loadPackages, queueError, silence } from './redis.js';

/** Waits are counted in these, and not by the clock, so that time spent computing does not count against Redis. */
export const TICK_MILLISECONDS = 50;
/** A command that has taken this long is reported as an outage. */
const NOTICE_SECONDS = 2;

/** Resolves with `work`'s value in a list, or with an empty one if that takes too long. */
export async function within<Value>(milliseconds: number, work: Promise<Value>): Promise<[Value] | []> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<[]>((resolve) => (timer = setTimeout(() => resolve([]), milliseconds)));
  return Promise.race([work.then((value): [Value] => [value]), late]).finally(() => clearTimeout(timer));
}

export class Line {
  /** Hears the id of each job that gets an answer. During an outage it misses some. */
  onAnswer: (id: string) => void = () => undefined;

  private constructor(
    readonly address: Address,
    readonly timeout: number,
    readonly redis: Redis,
    private readonly subscriber: Redis,
    readonly queue: Queue,
    private readonly sender: Sender,
  ) {
    subscriber.on('message', (_: string, id: string) => this.onAnswer(id));
    for (const source of [subscriber, queue] as NodeJS.EventEmitter[]) source.on('error', () => undefined);
  }

  static async open(address: Address, timeout: number, sender: Sender): Promise<Line> {
    const { bullmq } = await loadPackages();
    const redis = await connect(address);
    const queue = new bullmq.Queue(VERSION, { connection: redis, prefix: PREFIX });
    const line = new Line(address, timeout, redis, redis.duplicate(), queue, sender);
    try {
      await line.await(Promise.all([line.subscriber.subscribe(KEYS.answered), queue.waitUntilReady()]));
      return line;
    } catch (error) {
      line.close();
      throw error;
    }
  }

  async await<Value>(command: Promise<Value>): Promise<Value> {
    const { address, timeout, sender } = this;
    let noticed = false;
    try {
      for (let seconds = 0; seconds < timeout; seconds += TICK_MILLISECONDS / 1000) {
        const answer = await within(TICK_MILLISECONDS, command);
        if (answer.length > 0) return await command;
        if (seconds > NOTICE_SECONDS && this.redis.status !== 'ready') {
          noticed = true;
          sender.onWaiting(`Redis at ${address.shown} is out of reach. Waiting up to ${timeout} s for it.`);
        }
        await sender.pause();
      }
    } catch (error) {
      if (error instanceof CwtfaError) throw error;
      const cause = messageOf(error).replace(/\.$/, '');
      const remedy = cause.includes('OOM')
        ? 'Give it more memory, or send the rows through a queue folder.'
        : 'Check that it is a single server that takes writes, and that this user may use the keys and channels cwtfa:*.';
      throw queueError(`Redis at ${address.shown} refused a command: ${cause}. ${remedy}`);
    } finally {
      if (noticed) sender.onWaiting(undefined);
    }
    throw silence(address, timeout);
  }

  close(): void {
    this.queue.close().catch(() => undefined);
    this.redis.disconnect();
    this.subscriber.disconnect();
  }
}

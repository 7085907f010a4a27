/** A fit's connection to Redis. No wait on it is endless, or deaf to a stop. */
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import type { Address } from '../../options/queue-address.js';
import type { Sender } from './contract.js';
import { BULLMQ, KEYS, VERSION, connect, loadPackages, silence } from './redis.js';
import { checkMemory, inspectServer, refusal } from './server.js';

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
  /** Hears each message to the channels in `KEYS`. During an outage it misses some. */
  onMessage: (channel: string, id: string) => void = () => undefined;

  private constructor(
    readonly address: Address,
    readonly timeout: number,
    readonly redis: Redis,
    private readonly subscriber: Redis,
    readonly queue: Queue,
    private readonly sender: Sender,
  ) {
    subscriber.on('message', (channel: string, id: string) => this.onMessage(channel, id));
    for (const source of [subscriber, queue] as NodeJS.EventEmitter[]) source.on('error', () => undefined);
  }

  /** `bytes` is how much of the rows Redis is to hold. */
  static async open(address: Address, timeout: number, sender: Sender, bytes: number): Promise<Line> {
    const { bullmq } = await loadPackages();
    const redis = await connect(address);
    const queue = new bullmq.Queue(VERSION, { connection: redis, ...BULLMQ });
    const line = new Line(address, timeout, redis, redis.duplicate(), queue, sender);
    try {
      const memory = await line.await(inspectServer(redis, address));
      sender.placement.notes.push(...checkMemory(address, memory, bytes));
      const subscribed = line.subscriber.subscribe(KEYS.answered, KEYS.dropped, KEYS.beats);
      await line.await(Promise.all([subscribed, queue.waitUntilReady()]));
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
      throw refusal(address, error);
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

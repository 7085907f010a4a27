/** Tasks and answers as bytes. Equal tasks have equal bytes, so their hash names them. */
import { ExtensionCodec, decode, encode } from '@msgpack/msgpack';
import type * as z from 'zod';
import type { Backend } from '../../options/backend-names.js';
import { messageOf } from '../../errors.js';
import { LIMITS, checkLimit } from '../../limits.js';
import { createParameters } from '../../model/parameters.js';
import { widthOf } from '../../model/spec.js';
import type { Job, JobResult } from '../../estimate/jobs/job.js';
import type { SampleRequest } from './contract.js';
import { rowsInPiece } from './pieces.js';
import type { Manifest } from './pieces.js';
import { VERSION, asBuffer, queueError } from './redis.js';
import { ANSWER, TASK } from './schemas.js';
import type { Note } from '../../notes.js';

/** A job, with all that a worker needs for it but the rows themselves. */
export interface Task {
  readonly version: string;
  readonly backend: Backend | 'auto';
  readonly data: Manifest;
  readonly sample: SampleRequest;
  readonly job: Job;
}

export interface Finished {
  readonly device: string;
  readonly notes: Note[];
  readonly result: JobResult;
}

export type Answer = Finished | { readonly worker: string; readonly error: string };

/** The name of a queued job says whether it is to have all of a worker's threads, or one. */
export type Kind = 'alone' | 'side-by-side';

const extensionCodec = new ExtensionCodec();
[Float64Array, Float32Array, Int32Array, Uint8Array].forEach((Type, type) =>
  extensionCodec.register({
    type,
    encode: (value) => (value instanceof Type ? asBuffer(value) : null),
    // The copy is aligned, as the bytes within a message are not.
    decode: (bytes) => new Type(new Uint8Array(bytes).buffer),
  }),
);

export function toBytes(message: unknown): Buffer {
  const bytes = encode(message, { extensionCodec, sortKeys: true, ignoreUndefined: true });
  checkLimit(
    'Bytes in a queued job or its result',
    bytes.length,
    LIMITS.queueMessageBytes,
    'Fit a smaller model, or work without a queue.',
  );
  return asBuffer(bytes);
}

export function encodeTask(task: Task): Buffer {
  const { replicate } = task.job;
  if (replicate?.kind !== 'ratio' || !replicate.source) return toBytes(task);
  // A saved model has its own form and its own checks.
  const source = { ...replicate.source, model: JSON.stringify(replicate.source.model) };
  return toBytes({ ...task, job: { ...task.job, replicate: { ...replicate, source } } });
}

function refuse(what: string, problem: string): never {
  throw queueError(`${what} is not valid (${problem}). Let only cwtfa write to its keys in Redis.`);
}

function parse(what: string, schema: z.ZodType, bytes: Uint8Array): unknown {
  let parsed;
  try {
    parsed = schema.safeParse(decode(bytes, { extensionCodec }));
  } catch (error) {
    refuse(what, messageOf(error));
  }
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  return refuse(what, `${path.map(String).join('.')}: ${message}`);
}

const lengthOf = ({ spec }: Job): number => createParameters(spec).values.length;

/** The first way in which its parts disagree. */
function mismatchIn({ version, data, sample, job }: Task): string | undefined {
  const { problem, subset, capacity } = sample;
  const specs = [job.spec, ...(job.replicate?.kind === 'ratio' ? [job.replicate.larger] : [])];
  const rows = job.subset?.length ?? problem.rows;
  const areRows = (list: Int32Array | undefined, count: number): boolean =>
    !list || list.every((row) => row >= 0 && row < count);
  if (version !== VERSION) return 'it is for another version';
  if (data.pieces.length !== Math.ceil(data.rows / rowsInPiece(data)))
    return 'its pieces do not make up its rows';
  if (
    problem.rows !== (subset?.length ?? data.rows) ||
    !areRows(subset, data.rows) ||
    !areRows(job.subset, problem.rows)
  )
    return 'it names rows that the data lack';
  if (
    [capacity, ...specs].some(
      ({ groups, factors }) => groups * (factors + 4) * job.spec.covariates > LIMITS.modelSize,
    )
  )
    return 'its model is too large';
  if (
    specs.some((spec) => widthOf(spec) !== data.width || spec.covariates !== problem.geometry.metric.length)
  )
    return "its model does not have the data's columns";
  const length = lengthOf(job);
  const fits = job.starts.every((start) => {
    if ('values' in start) return start.values.length === length;
    if (start.kind === 'partition' && start.from && start.from.length !== length) return false;
    if (!('partition' in start)) return true;
    return start.partition.length === rows && start.partition.every((group) => group < job.spec.groups);
  });
  return fits ? undefined : 'a start does not suit its model';
}

export function decodeTask(bytes: Uint8Array): Task {
  const task = parse('A queued job', TASK, bytes) as Task;
  const mismatch = mismatchIn(task);
  return mismatch === undefined ? task : refuse('A queued job', mismatch);
}

export function decodeAnswer(bytes: Uint8Array, job: Job): Answer {
  const answer = parse("A worker's answer", ANSWER, bytes) as Answer;
  const fits = 'result' in answer ? [answer.result.best, answer.result.failure] : [];
  if (fits.some((fit) => fit && fit.values.length !== lengthOf(job)))
    refuse("A worker's answer", 'it is for another model');
  return answer;
}

/** The rows as pieces that are named by their hashes, in Redis or in a shared folder. */
import { randomUUID } from 'node:crypto';
import { lstat, readFile, readdir, rename, rm, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Redis } from 'ioredis';
import type { Rows } from '../../../kernels/engine.js';
import { CwtfaError, messageOf } from '../../errors.js';
import { KEYS, LIFETIME, asBuffer } from './redis.js';

/** Far below Redis's 512 MB for a value, and small enough that one does not hold up its other clients. */
export const PIECE_BYTES = 2 ** 23;

/** A piece is a run of rows in float64, followed by their weights and their labels if there are any. */
export interface Manifest {
  readonly rows: number;
  readonly width: number;
  readonly incomplete: boolean;
  readonly weighted: boolean;
  readonly labelled: boolean;
  readonly inFolder: boolean;
  readonly pieces: string[];
}

type Layout = Pick<Manifest, 'width' | 'weighted' | 'labelled'>;

export const valuesInRow = ({ width, weighted, labelled }: Layout): number =>
  width + Number(weighted) + Number(labelled);

export const rowsInPiece = (layout: Layout): number => Math.floor(PIECE_BYTES / 8 / valuesInRow(layout));

export const layoutOf = ({ width, weights, labels }: Rows): Layout => ({
  width,
  weighted: weights !== undefined,
  labelled: labels !== undefined,
});

export function pieceOf(data: Rows, index: number): Buffer {
  const layout = layoutOf(data);
  const start = index * rowsInPiece(layout);
  const count = Math.min(rowsInPiece(layout), data.rows - start);
  const values = new Float64Array(count * valuesInRow(layout));
  data.fill(start, count, values);
  if (data.weights) values.set(data.weights.subarray(start, start + count), count * data.width);
  if (data.labels) values.set(data.labels.subarray(start, start + count), values.length - count);
  return asBuffer(values);
}

export interface PieceStore {
  /** Starts its lifetime anew. False if it is not there. */
  renew(hash: string): Promise<boolean>;
  put(hash: string, piece: Buffer): Promise<unknown>;
  get(hash: string): Promise<Buffer | null>;
  remove(hash: string): Promise<unknown>;
}

export const piecesInRedis = (redis: Redis): PieceStore => ({
  renew: async (hash) => (await redis.expire(KEYS.piece(hash), LIFETIME.working)) === 1,
  put: (hash, piece) => redis.set(KEYS.piece(hash), piece, 'EX', LIFETIME.working),
  get: (hash) => redis.getBuffer(KEYS.piece(hash)),
  remove: (hash) => redis.unlink(KEYS.piece(hash)),
});

const PIECE_FILE = /^cwtfa-[\da-f]{64}\.rows(\.[\da-f-]{36})?$/;

/** A job names no path, only hashes, and links are not followed. So nothing outside the folder can be read. */
export async function piecesInFolder(folder: string, writes: boolean): Promise<PieceStore> {
  const refuse = (error: unknown): never => {
    throw new CwtfaError(
      'invalid-option',
      `The queue folder ${JSON.stringify(folder)} cannot be used (${messageOf(error)}). Name one that exists, has room, and is shared with the other machines.`,
    );
  };
  const pathOf = (hash: string): string => join(folder, `cwtfa-${hash}.rows`);
  const statusOf = (path: string) => lstat(path).catch(() => undefined);
  // Files do not expire by themselves, so a fit clears away what a crashed one left.
  for (const name of (await readdir(folder).catch(refuse)).filter((one) => writes && PIECE_FILE.test(one))) {
    const age = Date.now() - ((await statusOf(join(folder, name)))?.mtimeMs ?? Infinity);
    if (age > 1000 * LIFETIME.working) await rm(join(folder, name), { force: true }).catch(refuse);
  }
  return {
    renew: (hash) =>
      utimes(pathOf(hash), new Date(), new Date()).then(
        () => true,
        () => false,
      ),
    async put(hash, piece) {
      const unfinished = `${pathOf(hash)}.${randomUUID()}`;
      await writeFile(unfinished, piece, { flag: 'wx' }).catch(refuse);
      await rename(unfinished, pathOf(hash)).catch(refuse);
    },
    async get(hash) {
      const status = await statusOf(pathOf(hash));
      return status?.isFile() && status.size <= PIECE_BYTES ? readFile(pathOf(hash)) : null;
    },
    remove: (hash) => rm(pathOf(hash), { force: true }),
  };
}

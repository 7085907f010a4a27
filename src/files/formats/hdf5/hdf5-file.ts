/** An HDF5 file through h5wasm, which reads the parts that it needs and sees no other file. */
import { Dataset, File, Group } from 'h5wasm';
import type { Entity } from 'h5wasm';
import { hdf5Library } from './hdf5-library.js';
import { show } from '../../../errors.js';
import { checkLimit } from '../../../limits.js';
import { badFile } from '../../source.js';
import { asNumbers, decodeNumbers } from '../binary-numbers.js';
import type { Compressed } from '../matrix.js';
import type { Seekable } from '../reader.js';

export { Dataset, Group };

/** Deflate packs by at most this, so an array that claims more than so many times the file was never written. */
const MOST_PACKING = 1032;
/** HDF5's own filters: deflate, shuffle, Fletcher32, szip, n-bit and scale-offset. */
const LAST_BUILT_IN = 6;
/** h5py's own, which AnnData offers beside gzip. */
const LZF = 32000;
const CLASS = { integer: 0, float: 1, string: 3, enumeration: 8 };

/** A file of Emscripten's file system in memory, as far as it is changed here. */
interface MemoryFile {
  usedBytes: number;
  stream_ops: object;
}

let opened = 0;

export class Hdf5 {
  private constructor(
    readonly root: Group,
    private readonly size: number,
  ) {}

  static async open<Result>(
    { size, readAt }: Seekable,
    work: (file: Hdf5) => Promise<Result>,
  ): Promise<Result> {
    const { FS } = await hdf5Library();
    const name = `/input-${++opened}`;
    FS.writeFile(name, new Uint8Array());
    const node = FS.lookupPath(name, {}).node as unknown as MemoryFile;
    node.usedBytes = size;
    node.stream_ops = {
      ...node.stream_ops,
      read(_: unknown, heap: Int8Array, offset: number, length: number, position: number): number {
        const count = Math.max(0, Math.min(length, size - position));
        readAt(new Uint8Array(heap.buffer, offset, count), position);
        return count;
      },
    };
    let file: File | undefined;
    try {
      return await work(new Hdf5((file = new File(name, 'r')), size));
    } catch (error) {
      // The library's errors are a stack of its functions, whose last entry has the cause.
      const cause =
        error instanceof Error && error.message.startsWith('HDF5-DIAG')
          ? [...error.message.matchAll(/\(\): (.*)/g)].at(-1)?.[1]
          : undefined;
      throw cause === undefined ? error : new Error(cause);
    } finally {
      file?.close();
      FS.unlink(name);
    }
  }

  /** Links are not followed. */
  child(parent: Entity | undefined, name: string): Dataset | Group | undefined {
    const found = parent instanceof Group && parent.keys().includes(name) ? parent.get(name) : undefined;
    return found instanceof Dataset || found instanceof Group ? found : undefined;
  }

  attribute(entity: Dataset | Group, name: string): unknown {
    return Object.hasOwn(entity.attrs, name) ? entity.attrs[name].json_value : undefined;
  }

  /** A dataset that must be there, and that can be read. */
  dataset(parent: Entity | undefined, name: string): Dataset {
    const found = this.child(parent, name);
    if (!(found instanceof Dataset)) throw new Error(`it lacks the array ${name}`);
    const { total_size: cells, size } = found.metadata;
    const claimed = (found.shape ?? []).reduce((product, length) => product * length, size);
    checkLimit(
      `Bytes in ${show(found.path)}`,
      Math.max(claimed, cells),
      2 ** 20 + MOST_PACKING * this.size,
      'The file cannot hold that, and is probably damaged.',
    );
    const filter = found.filters.find(({ id }) => id > LAST_BUILT_IN && id !== LZF);
    if (filter)
      badFile(
        `${show(found.path)} is packed by the filter ${show(filter.name || filter.id)}, which cannot be read. Save the file with gzip compression, or with none.`,
      );
    return found;
  }

  holdsNumbers = ({ metadata: { type } }: Dataset): boolean =>
    [CLASS.integer, CLASS.float, CLASS.enumeration].includes(type);
  holdsText = ({ metadata: { type } }: Dataset): boolean => type === CLASS.string;

  /** All rows, or those from `from` to `to`. */
  numbers(dataset: Dataset, from = 0, to = dataset.shape?.at(0) ?? 0): ArrayLike<number> {
    if (!this.holdsNumbers(dataset)) throw new Error(`${dataset.path} holds no numbers`);
    if (to <= from) return [];
    const { type, size, littleEndian } = dataset.metadata;
    if (type !== CLASS.float || size !== 2)
      return asNumbers(dataset.slice([[from, to]]) as ArrayLike<number>);
    return decodeNumbers(rawSlice(dataset, from, to), 'f2', !littleEndian);
  }

  texts(dataset: Dataset): string[] {
    return Array.from<unknown, string>(
      this.holdsText(dataset) ? (dataset.value as string[]) : this.numbers(dataset),
      String,
    );
  }

  /** A group with the arrays data, indices and indptr. */
  compressed(group: Group, width: number): Compressed {
    const [values, indexes, pointers] = ['data', 'indices', 'indptr'].map((name) =>
      this.dataset(group, name),
    );
    const lines = this.numbers(pointers);
    if (lines[lines.length - 1] > (values.shape?.at(0) ?? 0))
      throw new Error('its sparse matrix has fewer entries than it declares');
    return {
      width,
      pointers: lines,
      entries: (from, to) => ({
        indexes: this.numbers(indexes, from, to),
        values: this.numbers(values, from, to),
      }),
    };
  }
}

/** h5wasm has no array for float16, but gives the bytes of a type that it does not know. */
function rawSlice(dataset: Dataset, from: number, to: number): Uint8Array {
  const opaque = Object.create(dataset, {
    metadata: { value: { ...dataset.metadata, type: -1 } },
  }) as Dataset;
  return opaque.slice([[from, to]]) as Uint8Array;
}

/** h5wasm, set up once: with h5py's LZF filter, and safe after a failed read. */
import { ready } from 'h5wasm';
import lzfFilter from 'h5wasm-plugins/plugins/libH5Zlzf.so';

type Library = Awaited<typeof ready>;

/** In WebAssembly: `size = *bufferSize`, and in as many bytes `size = packedBytes << 7`. */
const [PACKED_SIZE, AMPLE_SIZE] = [
  [0x20, 4, 0x28, 2, 0, 0x21, 1],
  [0x20, 3, 0x41, 7, 0x74, 0x21, 1],
];

/**
 * h5py records a chunk's unpacked size only for numbers. For text this build of the filter takes the packed size, and gives up
 * where h5py's own would try a larger buffer. So that one statement is replaced: LZF packs at most 264 bytes into 3, which is 88 to 1.
 */
function withRoomForText(binary: Uint8Array): Uint8Array {
  const at = binary.findIndex((_, start) => PACKED_SIZE.every((byte, k) => binary[start + k] === byte));
  const changed = binary.slice();
  changed.set(AMPLE_SIZE, at);
  return changed;
}

async function setUp(): Promise<Library> {
  const library = await ready;
  library.activate_throwing_error_handler();
  library.FS.mkdir('/plugins');
  library.FS.writeFile('/plugins/libH5Zlzf.so', withRoomForText(lzfFilter));
  library.insert_plugin_search_path('/plugins', 0);
  const [read, reclaim] = [library.get_dataset_data.bind(library), library.reclaim_vlen_memory.bind(library)];
  let hasFailed = false;
  library.get_dataset_data = (...values) => {
    hasFailed = true;
    const status = read(...values);
    hasFailed = false;
    return status;
  };
  // After a read has failed, h5wasm would free pointers that were never set.
  library.reclaim_vlen_memory = (file, path, attribute, data) =>
    hasFailed && attribute === '' ? 0 : reclaim(file, path, attribute, data);
  return library;
}

let library: Promise<Library> | undefined;

export const hdf5Library = (): Promise<Library> => (library ??= setUp());

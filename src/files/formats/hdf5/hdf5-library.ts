/** h5wasm, set up once: with h5py's LZF filter, and safe after a failed read. */
import { ready } from 'h5wasm';
import lzfFilter from 'h5wasm-plugins/plugins/libH5Zlzf.so';

type Library = Awaited<typeof ready>;

async function setUp(): Promise<Library> {
  const library = await ready;
  library.activate_throwing_error_handler();
  library.FS.mkdir('/plugins');
  library.FS.writeFile('/plugins/libH5Zlzf.so', lzfFilter);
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

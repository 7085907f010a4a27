// One timed run of cwtfa, in a process of its own. It takes and prints JSON.
import { closeSync, createReadStream, openSync, readFileSync, readSync } from 'node:fs';
import { createInflateRaw } from 'node:zlib';
import { fit as fitQuietly, readData, testGroups } from 'cwtfa/node';
import { blanker } from '../lib/designs.js';

const task = JSON.parse(process.argv[2]);

/** It copies through a small buffer, so that the process itself has written the data, as a peer's has when its clock starts. */
function load(path, length, Type = Float64Array) {
  const [values, piece, file] = [new Type(length), new Type(2 ** 16), openSync(path)];
  for (let done = 0; done < length;) {
    const count = readSync(file, piece) / Type.BYTES_PER_ELEMENT;
    if (count === 0) throw new Error(`${path} is too short.`);
    values.set(piece.subarray(0, count), done);
    done += count;
  }
  closeSync(file);
  return values;
}

/** Seconds and multiply-adds by stage, the candidates, and the longest wait for a report of progress. */
const progress = { stages: {}, candidates: 0, longestSilence: 0 };

function fit(data, options) {
  let last = { stage: 'prepare', multiplyAdds: 0, at: performance.now() };
  function onProgress({ stage, multiplyAdds, candidates }) {
    const [at, spent] = [
      performance.now(),
      (progress.stages[last.stage] ??= { seconds: 0, multiplyAdds: 0 }),
    ];
    spent.seconds += (at - last.at) / 1000;
    spent.multiplyAdds += multiplyAdds - last.multiplyAdds;
    progress.candidates = candidates;
    progress.longestSilence = Math.max(progress.longestSilence, (at - last.at) / 1000);
    last = { stage, multiplyAdds, at };
  }
  return fitQuietly(data, { ...options, onProgress });
}

const TASKS = {
  mixture({ stem, rows, covariates, options, holes, seed }) {
    const data = {
      x: { data: load(`${stem}.x`, rows * covariates), shape: [rows, covariates] },
      y: load(`${stem}.y`, rows),
    };
    if (holes) {
      const blank = blanker(holes, seed);
      for (const values of [data.x.data, data.y]) values.forEach((value, at) => (values[at] = blank(value)));
    }
    return () => fit(data, options);
  },
  withoutResponse({ stem, rows, covariates, options, isFloat32 }) {
    const Type = isFloat32 ? Float32Array : Float64Array;
    const x = { data: load(`${stem}.x`, rows * covariates, Type), shape: [rows, covariates] };
    return () => fit({ x }, options);
  },
  /** The response is one more column here, as it is for mclust. */
  columns({ stem, rows, covariates, options }) {
    const [x, y] = [load(`${stem}.x`, rows * covariates), load(`${stem}.y`, rows)];
    const data = {
      x: Array.from(y, (last, i) => [...x.subarray(i * covariates, (i + 1) * covariates), last]),
    };
    return () => (options.replicates ? testGroups : fit)(data, options);
  },
  async search({ file, response, truth, ignore, options }) {
    const data = await readData(file, { response, truth, ignore });
    return () => fit(data, options);
  },
  read:
    ({ file }) =>
    () =>
      readData(file),
  /** The one member begins after 30 bytes and its name. */
  inflate:
    ({ file }) =>
    async () => {
      for await (const chunk of createReadStream(file, { start: 35 }).pipe(
        createInflateRaw({ chunkSize: 2 ** 18 }),
      ))
        void chunk;
      return {};
    },
  async unsnappy({ file }) {
    const [{ parquetMetadata }, { parquetHeader }, { compressors }] = await Promise.all(
      ['hyparquet', 'hyparquet/src/column.js', 'hyparquet-compressors'].map((name) => import(name)),
    );
    const { buffer } = readFileSync(file);
    return () => {
      for (const { meta_data: chunk } of parquetMetadata(buffer).row_groups.flatMap(
        ({ columns }) => columns,
      )) {
        const reader = { view: new DataView(buffer), offset: Number(chunk.data_page_offset) };
        for (const end = reader.offset + Number(chunk.total_compressed_size); reader.offset < end;) {
          const {
            compressed_page_size: packed,
            uncompressed_page_size: size,
            data_page_header_v2: own,
          } = parquetHeader(reader);
          const levels = own.repetition_levels_byte_length + own.definition_levels_byte_length;
          compressors.SNAPPY(new Uint8Array(buffer, reader.offset + levels, packed - levels), size - levels);
          reader.offset += packed;
        }
      }
      return {};
    };
  },
};

const work = await TASKS[task.kind](task);
const started = performance.now();
const { populations: clusters, passes, logLik, device, model, tests } = await work();
const seconds = (performance.now() - started) / 1000;
const found =
  tests?.map(({ p }) => p).join(', ') ??
  (model && `G = ${model.components.length}, q = ${model.components[0].factorMean.length}`);
console.log(JSON.stringify({ seconds, passes, logLik, device, found, clusters, ...progress }));

/** The two steps of Flechette's `tableFromIPC`, which it has types for but does not export. */
declare module '@uwdata/flechette/src/decode/decode-ipc.js' {
  export { decodeIPC } from '@uwdata/flechette/dist/types/decode/decode-ipc.js';
}
declare module '@uwdata/flechette/src/decode/table-from-ipc.js' {
  export { createTable } from '@uwdata/flechette/dist/types/decode/table-from-ipc.js';
}
/** Node would take the package's name to a second, bundled copy, whose codecs those steps do not see. */
declare module '@uwdata/flechette/src/index.js' {
  export * from '@uwdata/flechette';
}

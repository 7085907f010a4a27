/** A filter of HDF5, compiled to WebAssembly, which the build embeds. */
declare module 'h5wasm-plugins/plugins/*.so' {
  const bytes: Uint8Array;
  export default bytes;
}

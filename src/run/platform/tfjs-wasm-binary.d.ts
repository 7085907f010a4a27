/** The binary of TensorFlow.js's `wasm` back end, which the build embeds. */
declare const bytes: Uint8Array<ArrayBuffer>;
export default bytes;

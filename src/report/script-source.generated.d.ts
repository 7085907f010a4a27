/** `script.ts`, bundled by the build, and its SHA-256 in base 64. */
export const scriptSource: string;
export const scriptHash: string;

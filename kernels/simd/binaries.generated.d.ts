/** `assembly/`, compiled by the build, in base64. */
export const binaries: Record<'shared' | 'private', Record<'relaxed' | 'standard', string>>;

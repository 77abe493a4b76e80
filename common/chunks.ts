/** Bytes in pieces, which may still be on their way. */
export type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

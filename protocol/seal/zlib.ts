/** SEAL's zlib mode: an object's header, and then its members deflated. */
import { unzlibSync, zlibSync } from 'fflate';
import { InputError } from '../../common/errors.js';
import { concatenate, HEADER_BYTES, sameBytes, words } from './format.js';

const COMPRESSION_OFFSET = 5;
const SIZE_OFFSET = 8;
const ZLIB = 1;
const CHUNK_BYTES = 1 << 20;

/** Node's own zlib is several times as fast as fflate. A browser, and Node before 20.16, do without it. */
const system = globalThis.process?.getBuiltinModule?.('node:zlib');

/** Residues are random but for their zero bytes, so Huffman codes alone do it. */
function deflate(bytes: Uint8Array): Uint8Array {
  return (
    system?.deflateSync(bytes, { strategy: system.constants.Z_HUFFMAN_ONLY, chunkSize: CHUNK_BYTES }) ??
    zlibSync(bytes, { level: 1 })
  );
}

function inflate(bytes: Uint8Array, maxBytes: number): Uint8Array {
  if (system) return system.inflateSync(bytes, { maxOutputLength: maxBytes, chunkSize: CHUNK_BYTES });
  const inflated = unzlibSync(bytes, { out: new Uint8Array(maxBytes + 1) });
  if (inflated.length > maxBytes) throw new RangeError(`expected at most ${maxBytes} bytes`);
  return inflated;
}

function withHeader(header: Uint8Array, compression: number, body: Uint8Array): Uint8Array {
  const bytes = concatenate([header.subarray(0, SIZE_OFFSET), words(HEADER_BYTES + body.length), body]);
  bytes[COMPRESSION_OFFSET] = compression;
  return bytes;
}

export function compress(bytes: Uint8Array): Uint8Array {
  return withHeader(bytes, ZLIB, deflate(bytes.subarray(HEADER_BYTES)));
}

/** Undoes the zlib mode, if it was used, and never to more than `maxBytes`. SEAL itself sets no such limit. */
export function decompress(bytes: Uint8Array, maxBytes: number, what: string): Uint8Array {
  if (bytes.length < HEADER_BYTES || bytes[COMPRESSION_OFFSET] === 0) return bytes;
  if (bytes[COMPRESSION_OFFSET] !== ZLIB) throw new InputError(`${what}: expected no compression or zlib`);
  if (!sameBytes(bytes.subarray(SIZE_OFFSET, HEADER_BYTES), words(bytes.length))) {
    throw new InputError(`${what}: its header does not give its length, ${bytes.length} bytes`);
  }
  try {
    return withHeader(bytes, 0, inflate(bytes.subarray(HEADER_BYTES), maxBytes));
  } catch (cause) {
    throw new InputError(`${what}: the compressed data is damaged, or holds more than ${maxBytes} bytes`, { cause });
  }
}

/**
 * The binary file that holds keys, requests and responses. It is written and read as a stream, a record at a time.
 *
 *   file     "CRYPTGCN" · format version (4) · record of a JSON header · records of SEAL objects
 *   record   length (4) · bytes · SHA-256 of everything in the file before it (32)
 *
 * Integers are little-endian. A record is thus checked before it is used, and cannot be moved or taken from another file.
 */
import type { Chunks } from '../../common/chunks.js';
import { InputError } from '../../common/errors.js';
import { concatenate, sameBytes } from '../seal/format.js';
import { startHash } from './hash.js';

const MAGIC = new TextEncoder().encode('CRYPTGCN');
const FORMAT_VERSION = 1;
const WORD_BYTES = 4;
const MAX_HEADER_BYTES = 1024;

export const CHECKSUM_BYTES = 32;
export const RECORD_OVERHEAD = WORD_BYTES + CHECKSUM_BYTES;
export const MAX_OPENING_BYTES = MAGIC.length + WORD_BYTES + RECORD_OVERHEAD + MAX_HEADER_BYTES;

export type Fault = 'invalid' | 'oversized' | 'wrong_model' | 'wrong_key';

/** The fault lies in a file's content, and so with whoever sent it. */
export class ContentError extends InputError {
  constructor(
    readonly fault: Fault,
    source: string,
    cause: string,
  ) {
    super(`${source}: ${cause}`);
  }
}

function word(value: number): Uint8Array {
  const bytes = new Uint8Array(WORD_BYTES);
  new DataView(bytes.buffer).setUint32(0, value, true);
  return bytes;
}

export async function* encodeContainer(header: unknown, records: Chunks): AsyncGenerator<Uint8Array> {
  const hash = startHash();
  const hashed = (bytes: Uint8Array) => {
    hash.update(bytes);
    return bytes;
  };
  const record = (bytes: Uint8Array) => [hashed(word(bytes.length)), hashed(bytes), hashed(hash.digest())];
  const text = new TextEncoder().encode(JSON.stringify(header));
  yield concatenate([hashed(MAGIC), hashed(word(FORMAT_VERSION)), ...record(text)]);
  for await (const bytes of records) yield* record(bytes);
}

/** Call `header`, then `record` for each record, then `end`. It never closes its stream. */
export class ContainerReader {
  private readonly hash = startHash();
  private readonly chunks: AsyncIterator<Uint8Array>;
  private unread: Uint8Array = new Uint8Array();
  private offset = 0;

  constructor(
    chunks: Chunks,
    private readonly source: string,
  ) {
    this.chunks = (async function* () {
      yield* chunks;
    })();
  }

  /** `expected` is what the file should be, such as "a request". */
  async header(expected: string): Promise<unknown> {
    const magic = await this.takeUpTo(MAGIC.length);
    if (magic.length === 0) throw this.invalid(`expected ${expected}, but it is empty`);
    if (!sameBytes(magic, MAGIC.subarray(0, magic.length))) {
      throw this.invalid(`expected ${expected} written by cryptogcn; it is another kind of file, or damaged`);
    }
    const version = await this.takeWord('the header');
    if (version !== FORMAT_VERSION) {
      throw this.invalid(
        `has format version ${version}; this release reads ${FORMAT_VERSION}. Upgrade cryptogcn, unless the file is damaged`,
      );
    }
    const text = new TextDecoder().decode(await this.record(MAX_HEADER_BYTES, 'the header'));
    try {
      return JSON.parse(text);
    } catch {
      throw this.invalid('the header is not JSON');
    }
  }

  /** `place` names the record in errors. Nothing is allocated for a length beyond `maxBytes`. */
  async record(maxBytes: number, place: string): Promise<Uint8Array> {
    const start = this.offset;
    const length = await this.takeWord(place);
    if (length > maxBytes) {
      const cause = `${place}: damaged or oversized: claims ${length} bytes, where at most ${maxBytes} are possible`;
      throw new ContentError('oversized', this.source, cause);
    }
    const bytes = await this.take(length, place);
    const checksum = this.hash.digest();
    if (!sameBytes(checksum, await this.take(CHECKSUM_BYTES, place))) {
      throw this.invalid(`${place}: damaged: the checksum of bytes ${start} to ${this.offset} does not match`);
    }
    return bytes;
  }

  async end(): Promise<void> {
    if (!(await this.hasMore())) return;
    throw new ContentError(
      'oversized',
      this.source,
      `oversized: it should end after ${this.offset} bytes, but goes on`,
    );
  }

  private invalid(cause: string): ContentError {
    return new ContentError('invalid', this.source, cause);
  }

  private async takeWord(place: string): Promise<number> {
    const { buffer, byteOffset } = await this.take(WORD_BYTES, place);
    return new DataView(buffer, byteOffset).getUint32(0, true);
  }

  private async take(count: number, place: string): Promise<Uint8Array> {
    const bytes = await this.takeUpTo(count);
    if (bytes.length < count) throw this.invalid(`${place}: truncated: it ends after ${this.offset} bytes`);
    return bytes;
  }

  /** Bytes that lie within one chunk are not copied. */
  private async takeUpTo(count: number): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for (const end = this.offset + count; this.offset < end && (await this.hasMore()); ) {
      const part = this.unread.subarray(0, end - this.offset);
      parts.push(part);
      this.hash.update(part);
      this.unread = this.unread.subarray(part.length);
      this.offset += part.length;
    }
    return parts.length === 1 ? parts[0] : concatenate(parts);
  }

  private async hasMore(): Promise<boolean> {
    while (this.unread.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return false;
      this.unread = next.value;
    }
    return true;
  }
}

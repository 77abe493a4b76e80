/** Zip archives, which are also numpy's `.npz` and PyTorch's checkpoints. Nothing is extracted under its own name. */
import { isUtf8 } from 'node:buffer';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import yauzl from 'yauzl';
import { decodeAs, likelyCodePages } from '../../common/code-pages.js';
import { InputError, messageOf } from '../../common/errors.js';
import { formatBytes, formatCount } from '../../common/units.js';
import { type Bytes, memoryBytes, signature, sliceBytes } from './bytes.js';
import { scratchFile } from './folder.js';

export const MAX_FILES = 5_000_000;

/** Skeleton data shrinks 3 to 20 times. An archive that expands further than this, to a large size, is refused. */
const MAX_EXPANSION = 200;
const FREE_EXPANSION_BYTES = 256e6;

/** A larger member is inflated into a scratch file. */
const IN_MEMORY_BYTES = 64e6;
const CHUNK_BYTES = 2 ** 20;
const STORED = 0;
const DEFLATED = 8;

export interface ZipMember {
  name: string;
  size: number;
  open(): Promise<Bytes>;
}

/** The most bytes that a compressed file of this size may hold. */
export function expansionLimit(size: number): number {
  return Math.max(FREE_EXPANSION_BYTES, MAX_EXPANSION * size);
}

export function isZip(bytes: Bytes): boolean {
  return ['PK\x03\x04', 'PK\x05\x06'].includes(signature(bytes, 4));
}

function* chunksOf(bytes: Bytes): Generator<Buffer> {
  for (let offset = 0; offset < bytes.size; offset += CHUNK_BYTES) {
    yield bytes.read(offset, Math.min(CHUNK_BYTES, bytes.size - offset));
  }
}

class BytesReader extends yauzl.RandomAccessReader {
  constructor(private readonly bytes: Bytes) {
    super();
  }

  override read(buffer: Buffer, offset: number, length: number, position: number, done: (error: Error | null) => void) {
    let failure: Error | null = null;
    try {
      this.bytes.read(position, length).copy(buffer, offset);
    } catch {
      failure = new Error('it ends too early');
    }
    queueMicrotask(() => done(failure));
  }
}

export async function listZip(archive: Bytes): Promise<ZipMember[]> {
  const members: ZipMember[] = [];
  let expanded = 0;
  try {
    const options = { autoClose: false, decodeStrings: false, validateEntrySizes: false };
    const zip = await yauzl.fromRandomAccessReaderPromise(new BytesReader(archive), archive.size, options);
    if (zip.entryCount > MAX_FILES) {
      throw new InputError(`${archive.name}: holds more than ${formatCount(MAX_FILES)} files, which is the limit`);
    }
    const entries: yauzl.Entry[] = [];
    for await (const entry of zip.eachEntry()) entries.push(entry);
    // Many tools write UTF-8 names without setting the flag that says so, and Windows writes them in its code page.
    const legacy = entries.filter(({ fileNameRaw }) => !isUtf8(fileNameRaw));
    const [codePage] =
      legacy.length > 0
        ? likelyCodePages(
            Buffer.from(legacy.map(({ fileNameRaw }) => fileNameRaw.toString('latin1')).join('\n'), 'latin1'),
          )
        : [];
    for (const entry of entries) {
      const raw = entry.fileNameRaw;
      const name = ((isUtf8(raw) ? undefined : decodeAs(raw, codePage)) ?? raw.toString()).replaceAll('\\', '/');
      if (name.endsWith('/')) continue;
      expanded += entry.uncompressedSize;
      members.push({ name, size: entry.uncompressedSize, open: () => openMember(archive, entry, name) });
    }
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`${archive.name}: a damaged or incomplete zip archive: ${messageOf(error)}`);
  }
  if (expanded > expansionLimit(archive.size)) {
    throw new InputError(
      `${archive.name}: expands from ${formatBytes(archive.size)} to ${formatBytes(expanded)}; ` +
        `the limit is ${MAX_EXPANSION} times. If that is right, unpack it first`,
    );
  }
  return members;
}

async function openMember(archive: Bytes, entry: yauzl.Entry, member: string): Promise<Bytes> {
  const name = `${archive.name}/${member}`;
  const { compressionMethod: method, uncompressedSize: size, relativeOffsetOfLocalHeader: start } = entry;
  if (entry.isEncrypted()) throw new InputError(`${name}: is protected by a password; unpack the archive first`);
  if (method !== STORED && method !== DEFLATED) {
    throw new InputError(`${name}: uses compression method ${method}, not deflate; unpack the archive first`);
  }
  const header = archive.read(start, 30);
  const dataStart = start + header.length + header.readUInt16LE(26) + header.readUInt16LE(28);
  const packed = sliceBytes(archive, dataStart, entry.compressedSize, name);
  let checksum = 0;
  // Node has crc32 from 20.15 on.
  const check = (chunk: Buffer) => {
    checksum = zlib.crc32 ? zlib.crc32(chunk, checksum) : entry.crc32;
    return chunk;
  };
  try {
    let content = packed;
    if (method === STORED) {
      for (const chunk of chunksOf(packed)) check(chunk);
    } else if (size <= IN_MEMORY_BYTES && packed.size <= IN_MEMORY_BYTES) {
      const options = { maxOutputLength: size + 1, chunkSize: size + 64 };
      content = memoryBytes(check(zlib.inflateRawSync(packed.read(0, packed.size), options)), name);
    } else {
      const file = scratchFile();
      await pipeline(
        Readable.from(chunksOf(packed)),
        zlib.createInflateRaw({ chunkSize: CHUNK_BYTES }),
        async (chunks) => {
          for await (const chunk of chunks) {
            if (file.size + chunk.length > size) throw new Error('it is larger than it claims');
            file.append(check(chunk));
          }
        },
      );
      content = sliceBytes(file, 0, file.size, name);
    }
    if (content.size !== size || checksum !== entry.crc32) throw new Error('its checksum does not match');
    return content;
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`${name}: is damaged: ${messageOf(error)}`);
  }
}

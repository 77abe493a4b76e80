/** Takes in keys and requests: each record is checked as it arrives, and the whole must fit its owner's quota. */

import type { Chunks } from '../common/chunks.js';
import { writeAtomic } from '../common/files.js';
import { formatBytes } from '../common/units.js';
import { ServiceError } from '../protocol/api.js';
import type { ClientFile } from '../protocol/files/client-file.js';
import { ContentError } from '../protocol/files/container.js';
import { type KeyHeader, type MessageKind, openMessage } from '../protocol/files/messages.js';
import { gather, SMALL_BYTES, writeSmall } from './small-files.js';
import type { ClientSpace } from './space.js';

export interface Upload {
  chunks: Chunks;
  /** Where the sender has declared it. */
  length: number | undefined;
}

/** An upload whose header has been read. */
export interface Arrival<Header> {
  source: string;
  header: Header;
  /** The most that it can come to. */
  maxBytes: number;
  /** Its bytes as they were sent. Throws at the first damaged record. */
  checked: AsyncIterable<Uint8Array>;
}

export async function receive<Header extends KeyHeader>(
  kind: MessageKind<Header>,
  spec: ClientFile,
  { chunks, length }: Upload,
  source: string,
): Promise<Arrival<Header>> {
  const unwritten: Uint8Array[] = [];
  async function* noted() {
    for await (const chunk of chunks) {
      unwritten.push(chunk);
      yield chunk;
    }
  }
  const { header, maxBytes, records } = await openMessage(kind, spec, noted(), source);
  if (length !== undefined && length > maxBytes) {
    const cause = `oversized: has ${length} bytes, where its header allows at most ${maxBytes}`;
    throw new ContentError('oversized', source, cause);
  }
  async function* checked() {
    // A large upload is written a record at a time, which takes far fewer calls than its chunks would.
    for await (const _ of records) if (maxBytes > SMALL_BYTES) yield Buffer.concat(unwritten.splice(0));
    yield* unwritten;
  }
  return { source, header, maxBytes: length ?? maxBytes, checked: checked() };
}

export class Quota {
  /** By owner, the bytes that uploads under way may come to. */
  private readonly reserved = new Map<string, number>();

  constructor(private readonly quotaBytes: number) {}

  /** Writes an upload as a part of `id`, and returns its size. Nothing is there until every record has been checked. */
  async keep(arrival: Arrival<unknown>, space: ClientSpace, id: string, part: 'keys' | 'request'): Promise<number> {
    const path = space.path(id, part);
    const { source, maxBytes, checked } = arrival;
    const reserve = (bytes: number) => this.reserved.set(space.owner, (this.reserved.get(space.owner) ?? 0) + bytes);
    const underWay = this.reserved.get(space.owner) ?? 0;
    reserve(maxBytes);
    try {
      const used = underWay + space.usedBytes(path);
      if (used + maxBytes > this.quotaBytes) {
        const [needed, taken, quota] = [maxBytes, used, this.quotaBytes].map(formatBytes);
        throw new ServiceError(
          'quota_exceeded',
          `${source}: ${needed} would exceed your quota of ${quota}, of which ${taken} is in use; delete keys or jobs`,
        );
      }
      let bytes = 0;
      async function* counted() {
        for await (const chunk of checked) {
          bytes += chunk.length;
          yield chunk;
        }
      }
      if (part === 'request' && maxBytes <= SMALL_BYTES) writeSmall(path, await gather(counted()));
      else await writeAtomic(path, counted(), { overwrite: true });
      return bytes;
    } finally {
      reserve(-maxBytes);
    }
  }
}

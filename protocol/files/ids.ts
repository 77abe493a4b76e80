/** The names of compiled models, keys, requests, jobs and clients: 32 hexadecimal digits, safe in a path or a URL. */
import { bytesToHex } from '@noble/hashes/utils.js';
import { z } from 'zod';
import { startHash } from './hash.js';

const ID_BYTES = 16;

export const idSchema = z.string().regex(/^[0-9a-f]{32}$/, 'expected 32 hexadecimal digits');

export function randomId(): string {
  return bytesToHex(crypto.getRandomValues(new Uint8Array(ID_BYTES)));
}

export function sha256(content: string | Uint8Array): string {
  const hash = startHash();
  hash.update(typeof content === 'string' ? new TextEncoder().encode(content) : content);
  return bytesToHex(hash.digest());
}

/** The same for the same JSON value. */
export function idOf(value: unknown): string {
  return sha256(canonicalJson(value)).slice(0, 2 * ID_BYTES);
}

/** Enough to tell two apart in a message. */
export function shortId(id: string): string {
  return id.slice(0, 8);
}

/** Without spaces and with sorted keys, so that it does not matter how a file was laid out. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_, member) =>
    typeof member === 'object' && member !== null && !Array.isArray(member)
      ? Object.fromEntries(Object.entries(member).sort(([left], [right]) => (left < right ? -1 : 1)))
      : member,
  );
}

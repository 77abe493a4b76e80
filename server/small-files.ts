/**
 * A live job touches a dozen small files. Each call through Node's thread pool costs several times what the call itself
 * does, which came to more than half of the server's time for such a job. So small files are handled on the spot.
 */
import { closeSync, openSync, readFileSync, unlinkSync, writeFileSync } from 'node:fs';
import { fileError, underlyingCode } from '../common/errors.js';

/** About a millisecond of copying. */
export const SMALL_BYTES = 4e6;

/** Runs calls on a file, and words their failure. */
export function onFile<Result>(path: string, calls: () => Result): Result {
  try {
    return calls();
  } catch (error) {
    throw fileError(path, error);
  }
}

/** The same, for a file that another process may remove at any time. */
export function ifPresent<Result>(path: string, calls: () => Result): Result | undefined {
  try {
    return onFile(path, calls);
  } catch (error) {
    return unlessMissing(error);
  }
}

/** For `catch`. */
export function unlessMissing(error: unknown): undefined {
  if (underlyingCode(error) !== 'ENOENT') throw error;
  return undefined;
}

export function isFull(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT'].includes(underlyingCode(error) ?? '');
}

export function readSmall(path: string): Buffer | undefined {
  return ifPresent(path, () => readFileSync(path));
}

/** Neither atomic nor durable: for a file that nobody reads before being told of it. A failure leaves nothing. */
export function writeSmall(path: string, chunks: readonly (Uint8Array | string)[]): void {
  const file = onFile(path, () => openSync(path, 'w'));
  try {
    try {
      for (const chunk of chunks) writeFileSync(file, chunk);
    } finally {
      closeSync(file);
    }
  } catch (error) {
    ifPresent(path, () => unlinkSync(path));
    throw fileError(path, error);
  }
}

export async function gather(chunks: AsyncIterable<Uint8Array>): Promise<Uint8Array[]> {
  const all: Uint8Array[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return all;
}

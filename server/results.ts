/** A finished job's response, as it goes to its client. */
import { createReadStream, openSync, readFileSync, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { ServiceError } from '../protocol/api.js';
import type { Answer } from './held-job.js';
import { ifPresent, SMALL_BYTES } from './small-files.js';
import type { ClientSpace } from './space.js';

export interface Result {
  content: Uint8Array | Readable;
  bytes: number;
  evaluationSeconds: number | undefined;
}

export function resultOf({ response, seconds }: Answer): Result {
  return { content: response, bytes: response.length, evaluationSeconds: seconds };
}

/** A large result is streamed from an open file, which outlives its name. */
export function readResult(space: ClientSpace, id: string): Result {
  const path = space.path(id, 'response');
  const result = ifPresent(path, () => {
    const bytes = statSync(path).size;
    const content = bytes > SMALL_BYTES ? createReadStream(path, { fd: openSync(path, 'r') }) : readFileSync(path);
    return { content, bytes, evaluationSeconds: space.readSeconds(id, 'timing') };
  });
  if (!result) throw noSuchJob(id);
  return result;
}

export function noSuchJob(id: string): ServiceError {
  return new ServiceError('not_found', `you have no job ${id}: it never was, was deleted or has expired`);
}

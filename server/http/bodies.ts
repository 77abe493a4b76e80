/** The bodies that routes share: an upload, and a refusal. */
import type { FastifyRequest } from 'fastify';
import { errorSchema, ServiceError } from '../../protocol/api.js';
import type { Upload } from '../uploads.js';

export const REFUSALS = { '4xx': errorSchema, '5xx': errorSchema };

/** The body is read from the socket as the service asks for it. A refusal must leave the socket open, to be sent. */
export function uploadOf({ raw, headers }: FastifyRequest): Upload {
  async function* chunks() {
    try {
      yield* raw.iterator({ destroyOnReturn: false });
    } catch {
      throw new ServiceError('invalid', 'the upload was cut off');
    }
  }
  const declared = headers['content-length'];
  return { chunks: chunks(), length: declared === undefined ? undefined : Number(declared) };
}

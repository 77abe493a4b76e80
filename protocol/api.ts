/** What the HTTP service and its client say to each other, besides the files themselves. */
import { z } from 'zod';
import { CryptoGcnError } from '../common/errors.js';
import { idSchema } from './files/ids.js';

export const BINARY = 'application/octet-stream';

/** The longest that `?wait` holds an answer back. Proxies commonly give up after a minute. */
export const MAX_WAIT_SECONDS = 30;

export const STATUS_OF = {
  invalid: 400,
  unauthorized: 401,
  forbidden_host: 403,
  forbidden_origin: 403,
  not_found: 404,
  wrong_model: 409,
  wrong_key: 409,
  keys_missing: 409,
  not_done: 409,
  oversized: 413,
  quota_exceeded: 413,
  queue_full: 429,
  internal: 500,
  unavailable: 503,
  store_full: 507,
} as const;

export type ErrorCode = keyof typeof STATUS_OF;

/** A refusal by the service. A later release may send codes that are not among those here. */
export class ServiceError<Code extends string = ErrorCode> extends CryptoGcnError {
  constructor(
    readonly code: Code,
    message: string,
    readonly retryAfterSeconds?: number,
  ) {
    super(message);
  }
}

export const problemSchema = z.object({
  code: z.string().describe('What a program should act on'),
  message: z.string().describe('The cause, for a person'),
});

export const errorSchema = z.object({ error: problemSchema });

export const keysSchema = z.object({
  key: idSchema,
  bytes: z.number(),
  expiresAt: z.string().describe('Each job puts this off'),
});

export const jobSchema = z.object({
  id: idSchema,
  state: z.enum(['queued', 'running', 'done', 'failed']),
  progress: z.number().describe('From 0 to 1'),
  clips: z.number(),
  error: problemSchema.optional().describe('Why the job failed'),
  ahead: z.number().optional().describe('While it is queued: the jobs that run or wait before it'),
  workers: z.number().optional().describe('While it is queued: the workers that take jobs'),
  evaluationSeconds: z.number().optional().describe('When it is done: the time of the encrypted evaluation alone'),
});

export type Problem = z.infer<typeof problemSchema>;
export type StoredKeys = z.infer<typeof keysSchema>;
export type JobStatus = z.infer<typeof jobSchema>;
export type JobState = JobStatus['state'];

/** The Server-Timing header of a result. */
export function serverTiming(evaluationSeconds: number): string {
  return `evaluate;dur=${(1000 * evaluationSeconds).toFixed(3)}`;
}

export function evaluationSecondsIn(timing: string | null | undefined): number | undefined {
  const milliseconds = /\bevaluate;dur=(\d+(?:\.\d+)?)/.exec(timing ?? '')?.[1];
  return milliseconds === undefined ? undefined : Number(milliseconds) / 1000;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

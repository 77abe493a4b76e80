/** What clients may do with keys and jobs, apart from HTTP. Every call names its owner, and reaches only that one's files. */
import { rm, utimes } from 'node:fs/promises';
import { sum } from '../common/arrays.js';
import { formatBytes } from '../common/units.js';
import { type JobStatus, ServiceError, type StoredKeys } from '../protocol/api.js';
import type { ClientFile } from '../protocol/files/client-file.js';
import { type Chunks, ContentError } from '../protocol/files/container.js';
import { randomId, shortId } from '../protocol/files/ids.js';
import {
  EVALUATION_KEYS,
  type KeyHeader,
  type Message,
  type MessageKind,
  openMessage,
  REQUEST,
  writeMessage,
} from '../protocol/files/messages.js';
import type { Limits } from './limits.js';
import type { JobQueue } from './queue/queue.js';
import { type ClientSpace, DRAFT, type Store, unlessMissing } from './store.js';

export interface Upload {
  chunks: Chunks;
  /** Where the sender has declared it. */
  length: number | undefined;
}

export class Service {
  /** By owner, the bytes that uploads under way may come to. */
  private readonly reserved = new Map<string, number>();
  /** Jobs that have a place in the queue and are still being uploaded. */
  private arriving = 0;

  constructor(
    readonly spec: ClientFile,
    readonly store: Store,
    readonly queue: JobQueue,
    readonly limits: Limits,
  ) {}

  async putKeys(owner: string, upload: Upload): Promise<StoredKeys> {
    const space = this.spaceOf(owner);
    const message = await this.open(EVALUATION_KEYS, upload, 'the evaluation keys');
    const { key } = message.header;
    const bytes = await this.keep(EVALUATION_KEYS, message, upload, space, space.path(key, 'keys'));
    return { key, bytes, expiresAt: this.expiry(Date.now()) };
  }

  async listKeys(owner: string): Promise<StoredKeys[]> {
    return (await this.spaceOf(owner).files())
      .filter(({ part }) => part === 'keys')
      .map(({ id, bytes, changedAt }) => ({ key: id, bytes, expiresAt: this.expiry(changedAt) }));
  }

  async deleteKeys(owner: string, key: string): Promise<void> {
    const space = this.spaceOf(owner);
    if (!space.has(key, 'keys')) throw new ServiceError('not_found', `you have no evaluation keys ${key}`);
    await rm(space.path(key, 'keys'), { force: true });
  }

  /** A job is accepted once it is on disk and in the queue. */
  async submit(owner: string, upload: Upload): Promise<JobStatus> {
    const space = this.spaceOf(owner);
    const message = await this.open(REQUEST, upload, 'the request');
    const { key, clips } = message.header;
    const { maxClips, maxQueue, retryAfterSeconds } = this.limits;
    if (clips > maxClips) {
      throw new ServiceError(
        'oversized',
        `the request: oversized: has ${clips} clips; a job takes at most ${maxClips}`,
      );
    }
    await markUsed(space, key);
    const id = randomId();
    const ahead = this.arriving++;
    try {
      if (ahead + (await this.ask((queue) => queue.length())) >= maxQueue) {
        throw new ServiceError('queue_full', `the queue is full, at ${maxQueue} jobs`, retryAfterSeconds);
      }
      await this.keep(REQUEST, message, upload, space, space.path(id, 'request'));
      await space.writeJob(id, { key, clips });
      await this.ask((queue) => queue.add({ model: space.model, owner, id }));
      return { id, state: 'queued', progress: 0, clips };
    } catch (error) {
      await space.removeJob(id);
      throw error;
    } finally {
      this.arriving--;
    }
  }

  /** The queue is asked first, so that a job which ends meanwhile is not seen as queued again. */
  async status(owner: string, id: string): Promise<JobStatus> {
    const space = this.spaceOf(owner);
    const record = await space.readJob(id).catch(unlessMissing);
    const progress = record && (await this.queue.progress(id).catch(() => undefined));
    const state = space.stateOf(id);
    if (!record || !state) throw noSuchJob(id);
    const status = { id, state, progress: Number(state === 'done'), clips: record.clips };
    if (state === 'failed') return { ...status, error: await space.readFailure(id).catch(unlessMissing) };
    return state === 'queued' && progress !== undefined ? { ...status, state: 'running', progress } : status;
  }

  async resultPath(owner: string, id: string): Promise<string> {
    const { state, error } = await this.status(owner, id);
    if (state === 'done') return this.spaceOf(owner).path(id, 'response');
    throw new ServiceError('not_done', error ? `the job failed: ${error.message}` : `the job is still ${state}`);
  }

  /** Cancels the job if it has not ended. Whoever runs it stops after the operation under way. */
  async deleteJob(owner: string, id: string): Promise<void> {
    const space = this.spaceOf(owner);
    if (!space.has(id, 'job')) throw noSuchJob(id);
    await space.removeJob(id);
    await this.queue.remove(id).catch(() => undefined);
  }

  async ask<Answer>(question: (queue: JobQueue) => Promise<Answer>): Promise<Answer> {
    try {
      return await question(this.queue);
    } catch {
      throw new ServiceError('unavailable', 'the queue cannot be reached', this.limits.retryAfterSeconds);
    }
  }

  private spaceOf(owner: string): ClientSpace {
    return this.store.space({ model: this.spec.model, owner });
  }

  private expiry(usedAt: number): string {
    return new Date(usedAt + 1000 * this.limits.keySeconds).toISOString();
  }

  private async open<Header extends KeyHeader>(kind: MessageKind<Header>, { chunks, length }: Upload, source: string) {
    const message = await openMessage(kind, this.spec, chunks, source);
    if (length === undefined || length <= message.maxBytes) return message;
    const cause = `oversized: has ${length} bytes, where its header allows at most ${message.maxBytes}`;
    throw new ContentError('oversized', source, cause);
  }

  /** Streams an upload to `path`, within the owner's quota. Nothing is there until every record has been checked. */
  private async keep<Header extends KeyHeader>(
    kind: MessageKind<Header>,
    { source, header, records, maxBytes }: Message<Header>,
    { length = maxBytes }: Upload,
    space: ClientSpace,
    path: string,
  ): Promise<number> {
    const reserve = (bytes: number) => this.reserved.set(space.owner, (this.reserved.get(space.owner) ?? 0) + bytes);
    const underWay = this.reserved.get(space.owner) ?? 0;
    reserve(length);
    try {
      const files = (await space.files()).filter((file) => file.part !== DRAFT && file.path !== path);
      const used = underWay + sum(files.map(({ bytes }) => bytes));
      if (used + length > this.limits.quotaBytes) {
        const [needed, taken, quota] = [length, used, this.limits.quotaBytes].map(formatBytes);
        throw new ServiceError(
          'quota_exceeded',
          `${source}: ${needed} would exceed your quota of ${quota}, of which ${taken} is in use; delete keys or jobs`,
        );
      }
      return await writeMessage(kind, path, header, records, { overwrite: true });
    } finally {
      reserve(-length);
    }
  }
}

/** Puts off the keys' expiry. */
async function markUsed(space: ClientSpace, key: string): Promise<void> {
  const now = new Date();
  await utimes(space.path(key, 'keys'), now, now).catch(unlessMissing);
  if (space.has(key, 'keys')) return;
  throw new ServiceError(
    'keys_missing',
    `the request: made with the key ${shortId(key)}, of which you have no evaluation keys here: it is the wrong key, ` +
      'or they were never uploaded, were deleted or have expired',
  );
}

function noSuchJob(id: string): ServiceError {
  return new ServiceError('not_found', `you have no job ${id}: it never was, was deleted or has expired`);
}

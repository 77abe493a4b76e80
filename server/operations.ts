/** What clients may do with keys and jobs, apart from HTTP. Every call names its owner, and reaches only that one's files. */
import { utimesSync } from 'node:fs';
import { messageOf } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { type JobStatus, ServiceError, type StoredKeys } from '../protocol/api.js';
import type { ClientFile } from '../protocol/files/client-file.js';
import { randomId, shortId } from '../protocol/files/ids.js';
import { EVALUATION_KEYS, REQUEST } from '../protocol/files/messages.js';
import { Endings, type Patience } from './endings.js';
import { HeldJob } from './held-job.js';
import type { Limits } from './limits.js';
import { LATE_SECONDS, ServerLoad } from './load.js';
import { sparingly } from './notices.js';
import type { JobQueue, NewJob } from './queue/queue.js';
import { admits } from './queue/turns.js';
import { noSuchJob, type Result, readResult, resultOf } from './results.js';
import { gather, ifPresent, unlessMissing } from './small-files.js';
import type { ClientSpace } from './space.js';
import type { Store } from './store.js';
import { Quota, receive, type Upload } from './uploads.js';

export class Service {
  readonly load: ServerLoad;
  private readonly quota: Quota;
  private readonly endings = new Endings();
  /** Jobs that have a place in the queue and are still being uploaded. */
  private readonly arriving = new Set<NewJob>();
  private readonly complain: (message: string) => void;

  constructor(
    readonly spec: ClientFile,
    readonly store: Store,
    readonly queue: JobQueue,
    readonly limits: Limits,
    observer: Observer,
  ) {
    this.quota = new Quota(limits.quotaBytes);
    this.load = new ServerLoad(observer);
    this.complain = sparingly(observer);
    queue.onEnd((id) => this.endings.announce(id));
  }

  async putKeys(owner: string, upload: Upload): Promise<StoredKeys> {
    const space = this.spaceOf(owner);
    const arrival = await receive(EVALUATION_KEYS, this.spec, upload, 'the evaluation keys');
    const { key } = arrival.header;
    const bytes = await this.quota.keep(arrival, space, key, 'keys');
    space.writeSeconds(key, 'expiry', this.limits.keySeconds);
    return { key, bytes, expiresAt: this.expiry(space, key, Date.now()) };
  }

  async listKeys(owner: string): Promise<StoredKeys[]> {
    const space = this.spaceOf(owner);
    const files = (await space.files()).filter(({ part }) => part === 'keys');
    return files.map(({ id, bytes, changedAt }) => ({ key: id, bytes, expiresAt: this.expiry(space, id, changedAt) }));
  }

  deleteKeys(owner: string, key: string): void {
    const space = this.spaceOf(owner);
    if (!space.has(key, 'keys')) throw new ServiceError('not_found', `you have no evaluation keys ${key}`);
    space.removeKeys(key);
  }

  /** A job is accepted once it is safely on disk and in the queue. */
  async submit(owner: string, upload: Upload): Promise<JobStatus> {
    const { id, clips } = await this.enqueue(owner, upload, false);
    return { id, state: 'queued', progress: 0, clips };
  }

  /**
   * Gives the result, and forgets the job, if that is done in time. Nothing has been promised until then, so nothing
   * waits for the disk. Otherwise the job is accepted like any other. An abort cancels it.
   */
  async submitAndWait(owner: string, upload: Upload, patience: Patience): Promise<Result | JobStatus> {
    const space = this.spaceOf(owner);
    const { id, held } = await this.enqueue(owner, upload, true);
    const queuedAt = performance.now();
    try {
      if ((await this.endings.wait(id, () => (held ? held.state() : space.stateOf(id)), patience)) === 'done') {
        const result = held?.answer ? resultOf(held.answer) : readResult(space, id);
        // The answer goes first.
        if (!held?.answer) setImmediate(() => this.cancel(space, id).catch((error) => this.complain(messageOf(error))));
        const waited = (performance.now() - queuedAt) / 1000 - (result.evaluationSeconds ?? 0);
        this.load.count(waited > LATE_SECONDS ? 'late' : 'answered');
        return result;
      }
      held?.store();
      await space.secure(id, ['request', 'job']);
      const status = await this.status(owner, id);
      // A job that outlasts the wait is late unless its own evaluation is what takes the time.
      if ((held || status.state === 'queued') && patience.seconds >= LATE_SECONDS) this.load.count('late');
      return status;
    } catch (error) {
      if (patience.signal.aborted) this.load.count('abandoned');
      await this.cancel(space, id, held);
      throw error;
    }
  }

  /** The queue is asked first, so that a job which ends meanwhile is not seen as queued again. */
  async status(owner: string, id: string, patience?: Patience): Promise<JobStatus> {
    const space = this.spaceOf(owner);
    const before = patience ? await this.endings.wait(id, () => space.stateOf(id), patience) : space.stateOf(id);
    const record = before && space.readJob(id);
    const job = before === 'queued' && record && { model: space.model, owner, id, key: record.key };
    const place = job ? await this.placeOf(job).catch(() => undefined) : undefined;
    const state = space.stateOf(id);
    if (!record || !state) throw noSuchJob(id);
    const status = { id, state, progress: 0, clips: record.clips };
    if (state === 'queued') return { ...status, ...place };
    if (state === 'failed') return { ...status, error: await space.readFailure(id).catch(unlessMissing) };
    return { ...status, progress: 1, evaluationSeconds: space.readSeconds(id, 'timing') };
  }

  async result(owner: string, id: string): Promise<Result> {
    const { state, error } = await this.status(owner, id);
    if (state === 'done') return readResult(this.spaceOf(owner), id);
    throw new ServiceError('not_done', error ? `the job failed: ${error.message}` : `the job is still ${state}`);
  }

  /** Cancels the job if it has not ended. Whoever runs it stops soon after the operation under way. */
  async deleteJob(owner: string, id: string): Promise<void> {
    const space = this.spaceOf(owner);
    if (!space.has(id, 'job')) throw noSuchJob(id);
    if (space.stateOf(id) === 'queued') this.load.count('abandoned');
    await this.cancel(space, id);
  }

  /** Throws unless a job could be accepted: both the queue and the store must take a write. */
  async health(): Promise<{ queueLength: number; workers: number }> {
    const [jobs, workers] = await this.ask((queue) => Promise.all([queue.list(), queue.workers(), queue.check()]));
    try {
      await this.store.checkPresent();
      await this.store.checkRoom(this.limits.passBytes);
    } catch (error) {
      throw this.unavailable('the store is full, or cannot be written', error);
    }
    return { queueLength: jobs.length, workers };
  }

  private async enqueue(owner: string, upload: Upload, awaited: boolean): Promise<NewJob & { clips: number }> {
    const space = this.spaceOf(owner);
    const arrival = await receive(REQUEST, this.spec, upload, 'the request');
    const { key, clips } = arrival.header;
    const { maxClips, maxQueue, retryAfterSeconds, resultSeconds, heldClips } = this.limits;
    if (clips > maxClips) {
      const cause = `has ${clips} clips; a job takes at most ${maxClips}`;
      throw new ServiceError('oversized', `the request: oversized: ${cause}`);
    }
    markUsed(space, key);
    const job: NewJob = { model: space.model, owner, key, id: randomId() };
    const { id } = job;
    const ahead = [...this.arriving];
    this.arriving.add(job);
    try {
      const others = new Map(
        [...ahead, ...(await this.ask((queue) => queue.list()))].map((other) => [other.id, other]),
      );
      if (!admits([...others.values()], job, maxQueue)) {
        this.load.count('refused');
        throw new ServiceError('queue_full', `the queue is full, at ${maxQueue} jobs`, retryAfterSeconds);
      }
      const record = { key, clips, resultSeconds, awaited };
      if (awaited && this.queue.isLocal && clips <= heldClips) {
        job.held = new HeldJob(space, id, record, Buffer.concat(await gather(arrival.checked)));
      } else {
        await this.quota.keep(arrival, space, id, 'request');
        space.writeJob(id, record);
      }
      if (!awaited) await space.secure(id, ['request', 'job']);
      await this.ask((queue) => queue.add(job));
      return { ...job, clips };
    } catch (error) {
      space.removeJob(id);
      throw error;
    } finally {
      this.arriving.delete(job);
    }
  }

  private async cancel(space: ClientSpace, id: string, held?: HeldJob): Promise<void> {
    const unfinished = (held ? held.state() : space.stateOf(id)) === 'queued';
    held?.drop();
    space.removeJob(id);
    this.endings.announce(id);
    if (unfinished) await this.queue.remove(id).catch(() => undefined);
  }

  /** A job that the queue has lost is given to it again, without waiting for the next round of the store. */
  private async placeOf(unfinished: NewJob): Promise<Partial<JobStatus>> {
    const { id } = unfinished;
    const jobs = await this.queue.list();
    const ahead = jobs.findIndex((job) => job.id === id);
    if (jobs[ahead]?.running) return { state: 'running', progress: await this.queue.progress(id) };
    if (ahead < 0 && this.store.space(unfinished).stateOf(id) === 'queued') await this.queue.add(unfinished);
    return { ahead: ahead < 0 ? jobs.length : ahead, workers: await this.queue.workers() };
  }

  private async ask<Answer>(question: (queue: JobQueue) => Promise<Answer>): Promise<Answer> {
    try {
      return await question(this.queue);
    } catch (error) {
      throw this.unavailable('the queue cannot be reached, or takes no jobs', error);
    }
  }

  /** The cause is for the log alone. */
  private unavailable(message: string, cause: unknown): ServiceError {
    this.complain(`${message}: ${messageOf(cause)}`);
    return new ServiceError('unavailable', message, this.limits.retryAfterSeconds);
  }

  private spaceOf(owner: string): ClientSpace {
    return this.store.space({ model: this.spec.model, owner });
  }

  private expiry(space: ClientSpace, key: string, usedAt: number): string {
    const seconds = space.readSeconds(key, 'expiry') ?? this.limits.keySeconds;
    return new Date(usedAt + 1000 * seconds).toISOString();
  }
}

/** Puts off the keys' expiry. */
function markUsed(space: ClientSpace, key: string): void {
  const [path, now] = [space.path(key, 'keys'), new Date()];
  if (space.has(key, 'keys')) {
    ifPresent(path, () => utimesSync(path, now, now));
    return;
  }
  throw new ServiceError(
    'keys_missing',
    `the request: made with the key ${shortId(key)}, of which you have no evaluation keys here: it is the wrong key, ` +
      'or they were never uploaded, were deleted or have expired',
  );
}

/** A server's end of the queue in Redis. A job's turn is its priority in BullMQ, and its end comes on BullMQ's stream. */
import { setTimeout } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { z } from 'zod';
import type { Observer } from '../../common/progress.js';
import { jobAddressSchema, type Store } from '../store.js';
import type { JobEnd } from './job-runner.js';
import { countWorkers } from './presence.js';
import type { JobQueue, NewJob, QueuedJob } from './queue.js';
import {
  type ConnectedQueue,
  connectionOptions,
  connectQueue,
  evaluationQueueName,
  outageNotices,
  queuedId,
  RECONNECT_MS,
} from './redis.js';
import { nextTurn } from './turns.js';

const BLOCK_MS = 5000;
const PROBE_MS = 1000;
const MISSING: JobEnd = 'missing';

/** A server of an older release queues the address alone. */
const entrySchema = jobAddressSchema.extend({ key: z.string().default(''), turn: z.number().default(0) });

type Entry = z.infer<typeof entrySchema>;

export class RedisQueue implements JobQueue {
  readonly isLocal = false;
  /** What was in the queue when it was last listed, or has been added since, by BullMQ's id. */
  private readonly entries = new Map<string, Entry>();
  /** A turn depends on the jobs before it, so they are added one at a time. */
  private adding: Promise<unknown> = Promise.resolve();
  private listener: ((id: string) => void) | undefined;
  private closed = false;

  private constructor(
    private readonly link: ConnectedQueue,
    private readonly events: Redis,
    private readonly store: Store,
  ) {}

  static async open(url: string, store: Store, observer: Observer): Promise<RedisQueue> {
    const link = await connectQueue(url, evaluationQueueName(store), observer);
    const events = new Redis(url, { ...connectionOptions(url), commandTimeout: 2 * BLOCK_MS });
    const queue = new RedisQueue(
      link,
      events.on('error', () => undefined),
      store,
    );
    queue.follow(outageNotices(url, observer));
    return queue;
  }

  add({ model, owner, id, key }: NewJob): Promise<void> {
    const added = this.adding.then(async () => {
      const entry = { model, owner, id, key, turn: nextTurn(await this.list(), { owner, key }) };
      const jobId = queuedId(id);
      this.entries.set(jobId, entry);
      await this.link.queue.add('evaluate', entry, {
        jobId,
        priority: entry.turn,
        removeOnComplete: true,
        removeOnFail: true,
      });
    });
    this.adding = added.catch(() => undefined);
    return added;
  }

  async remove(id: string): Promise<void> {
    await this.link.queue.remove(queuedId(id));
  }

  async list(): Promise<QueuedJob[]> {
    const { queue, redis } = this.link;
    const known = [...this.entries.keys()];
    // The second list has the running jobs too, in case one has begun between the two.
    const [running, ids] = await Promise.all([
      redis.lrange(queue.toKey('active'), 0, -1),
      queue.getRanges(['active', 'wait', 'prioritized'], 0, -1, true),
    ]);
    const listed = new Set(ids);
    for (const jobId of known) if (!listed.has(jobId)) this.entries.delete(jobId);
    const jobs = ids.map(async (jobId) => {
      const entry = this.entries.get(jobId) ?? entrySchema.safeParse((await queue.getJob(jobId))?.data).data;
      if (entry) this.entries.set(jobId, entry);
      return entry ? [{ ...entry, running: running.includes(jobId) }] : [];
    });
    return (await Promise.all(jobs)).flat();
  }

  async progress(id: string): Promise<number> {
    return Number((await this.link.queue.getJob(queuedId(id)))?.progress ?? 0);
  }

  workers(): Promise<number> {
    return countWorkers(this.link);
  }

  /** A Redis that is out of memory, or a replica, still answers every question, and refuses only writes. */
  async check(): Promise<void> {
    await this.link.redis.set(this.link.queue.toKey('probe'), 1, 'PX', PROBE_MS);
  }

  onEnd(listener: (id: string) => void): void {
    this.listener = listener;
  }

  async close(): Promise<void> {
    this.closed = true;
    this.events.disconnect();
    await this.link.close();
  }

  /** BullMQ's own reader of the stream needs CLIENT SETNAME, and ends for good at a failover. */
  private async follow(notice: (error: unknown) => void): Promise<void> {
    const stream = this.link.queue.toKey('events');
    let position = '$';
    while (!this.closed) {
      try {
        const [[, events]] = (await this.events.xread('BLOCK', BLOCK_MS, 'STREAMS', stream, position)) ?? [
          [stream, []],
        ];
        // The stream of another Redis may be behind this position.
        position = events.at(-1)?.[0] ?? '$';
        for (const [, fields] of events) await this.hear(fields);
      } catch (error) {
        if (this.closed) return;
        notice(error);
        await setTimeout(RECONNECT_MS);
      }
    }
  }

  /** A job that a worker has missed, and that this server sees in the store, is queued again. */
  private async hear(fields: string[]): Promise<void> {
    const field = (name: string) => fields[fields.indexOf(name) + 1];
    if (field('event') !== 'completed' && field('event') !== 'failed') return;
    const id = field('jobId').slice(queuedId('').length);
    this.listener?.(id);
    if (field('returnvalue') !== JSON.stringify(MISSING)) return;
    const space = this.store.spaces().find((candidate) => candidate.stateOf(id) === 'queued');
    const record = space?.readJob(id);
    if (space && record) await this.add({ model: space.model, owner: space.owner, id, key: record.key });
  }
}

/** Queues in Redis, through BullMQ. */
import { Queue } from 'bullmq';
import { InputError, messageOf, systemCode } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import type { JobAddress, Store } from '../store.js';
import type { JobQueue } from './queue.js';

export const PREFIX = 'cryptogcn';
export const TUNING_QUEUE = 'fine-tune';
export const RECONNECT_MS = 500;

const COMMAND_TIMEOUT_MS = 5000;
const NOTICE_INTERVAL_MS = 30_000;

/** A worker only gets the jobs of the store that it sees. */
export const evaluationQueueName = (store: Store) => `evaluate-${store.id}`;

/** Without its password. */
export function redisName(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed?.hostname || !/^rediss?:$/.test(parsed.protocol) || !/^\/?\d*$/.test(parsed.pathname)) {
    throw new InputError(
      '--redis: expected a URL such as redis://127.0.0.1:6379, or rediss://user:password@host:6380/0',
    );
  }
  return `${parsed.protocol}//${parsed.host}${parsed.pathname}`;
}

const causeOf = (error: unknown) => messageOf(error) || systemCode(error);

/** A listener for a connection's errors. An outage gives one at every attempt to reconnect, so most are dropped. */
export function outageNotices(url: string, { onNotice }: Observer): (error: unknown) => void {
  let noticedAt = Number.NEGATIVE_INFINITY;
  return (error) => {
    if (performance.now() - noticedAt < NOTICE_INTERVAL_MS) return;
    noticedAt = performance.now();
    onNotice?.(`${redisName(url)}: ${causeOf(error)}`);
  };
}

/** Fails at once if Redis is not there. Later it reconnects by itself, and meanwhile commands fail and do not wait. */
export async function connectQueue(url: string, name: string, observer: Observer): Promise<Queue> {
  const shown = redisName(url);
  const notice = outageNotices(url, observer);
  let connected = false;
  let firstError: unknown;
  const retryStrategy = () => (connected ? RECONNECT_MS : null);
  const connection = { url, retryStrategy, enableOfflineQueue: false, commandTimeout: COMMAND_TIMEOUT_MS };
  const queue = new Queue(name, { prefix: PREFIX, connection, streams: { events: { maxLen: 100 } } });
  queue.on('error', (error) => {
    firstError ??= error;
    if (connected) notice(error);
  });
  try {
    await queue.waitUntilReady();
  } catch (cause) {
    await closeQueue(queue);
    throw new InputError(`${shown}: cannot use Redis: ${causeOf(firstError ?? cause)}`, { cause });
  }
  connected = true;
  return queue;
}

/** Also during an outage. */
export async function closeQueue(queue: Queue): Promise<void> {
  await queue.close().catch(() => undefined);
}

export async function openRedisQueue(url: string, store: Store, observer: Observer): Promise<JobQueue> {
  const queue = await connectQueue(url, evaluationQueueName(store), observer);
  return {
    async add(job: JobAddress) {
      await queue.add('evaluate', job, { jobId: queuedId(job.id), removeOnComplete: true, removeOnFail: true });
    },
    async remove(id) {
      await queue.remove(queuedId(id));
    },
    async progress(id) {
      const job = await queue.getJob(queuedId(id));
      return job && (await job.isActive()) ? Number(job.progress) : undefined;
    },
    length: () => queue.getJobCountByTypes('waiting', 'active'),
    workers: () => queue.getWorkersCount(),
    close: () => closeQueue(queue),
  };
}

/** BullMQ refuses an id that reads as an integer. */
export function queuedId(id: string): string {
  return `job-${id}`;
}

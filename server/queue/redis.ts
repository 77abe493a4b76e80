/** Connections to Redis, and BullMQ's queues on them. */
import { isIP } from 'node:net';
import { Queue } from 'bullmq';
import { Redis, type RedisOptions } from 'ioredis';
import { InputError, messageOf, systemCode } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import { sparingly } from '../notices.js';
import type { Store } from '../store.js';

export const PREFIX = 'cryptogcn';
export const TUNING_QUEUE = 'fine-tune';
export const RECONNECT_MS = 500;

const COMMAND_TIMEOUT_MS = 5000;

const CLUSTER_MODE =
  'it runs in cluster mode, which is not supported; use one with "cluster-enabled no". One small Redis is enough, ' +
  'as the jobs themselves are in the store';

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

/** A listener for a connection's errors. An outage gives one at every attempt to reconnect. */
export function outageNotices(url: string, observer: Observer): (error: unknown) => void {
  const notice = sparingly(observer);
  return (error) => notice(`${redisName(url)}: ${causeOf(error)}`);
}

/** For every connection. After a failover the old primary refuses writes, and the same address leads to the new one. */
export function connectionOptions(url: string) {
  const { protocol, hostname } = new URL(url);
  const named = isIP(hostname.replaceAll(/[[\]]/g, '')) === 0;
  return {
    retryStrategy: () => RECONNECT_MS,
    reconnectOnError: ({ message }) => /\b(READONLY|UNBLOCKED)\b/.test(message),
    // Node names the server to TLS only when asked, and hosted Redis is often routed by that name.
    ...(protocol === 'rediss:' && { tls: named ? { servername: hostname } : {} }),
  } satisfies RedisOptions;
}

/** Fails at once if Redis is not there. Later it reconnects by itself, and meanwhile commands fail and do not wait. */
export async function connectRedis(url: string, observer: Observer): Promise<Redis> {
  const shown = redisName(url);
  const notice = outageNotices(url, observer);
  let connected = false;
  let firstError: unknown;
  const redis = new Redis(url, {
    ...connectionOptions(url),
    retryStrategy: () => (connected ? RECONNECT_MS : null),
    lazyConnect: true,
    enableOfflineQueue: false,
    commandTimeout: COMMAND_TIMEOUT_MS,
  });
  redis.on('error', (error) => {
    firstError ??= error;
    if (connected) notice(error);
  });
  try {
    await redis.connect();
    await redis.ping();
    if (await isCluster(redis)) {
      firstError = new Error(CLUSTER_MODE);
      throw firstError;
    }
  } catch (cause) {
    redis.disconnect();
    const why = firstError ? causeOf(firstError) : 'the connection was closed before Redis answered';
    throw new InputError(`${shown}: cannot use Redis: ${why}`, { cause });
  }
  connected = true;
  return redis;
}

/** A hosted Redis may forbid INFO, or hide a cluster behind one address. Keys of two slots in one command tell even then. */
async function isCluster(redis: Redis): Promise<boolean> {
  if (/^cluster_enabled:1/m.test(await redis.info('cluster').catch(() => ''))) return true;
  const failure = await redis.eval('return 1', 2, `${PREFIX}:a`, `${PREFIX}:b`).then(() => '', messageOf);
  return /\b(CROSSSLOT|MOVED|CLUSTERDOWN)\b/.test(failure);
}

export interface ConnectedQueue {
  queue: Queue;
  redis: Redis;
  /** Also during an outage. */
  close(): Promise<void>;
}

export async function connectQueue(url: string, name: string, observer: Observer): Promise<ConnectedQueue> {
  const redis = await connectRedis(url, observer);
  const queue = new Queue(name, { prefix: PREFIX, connection: redis, streams: { events: { maxLen: 100 } } });
  // The connection's own listener has told of them.
  queue.on('error', () => undefined);
  const close = async () => {
    await queue.close().catch(() => undefined);
    redis.disconnect();
  };
  await queue.waitUntilReady().catch(async (cause) => {
    await close();
    throw new InputError(`${redisName(url)}: cannot use Redis: ${causeOf(cause)}`, { cause });
  });
  return { queue, redis, close };
}

/** BullMQ refuses an id that reads as an integer. */
export function queuedId(id: string): string {
  return `job-${id}`;
}

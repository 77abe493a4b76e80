/**
 * How many workers take a queue's jobs. Redis's list of connections is exact, but many hosted ones do not give it. So each
 * worker also keeps a note in Redis of the time until which it counts as alive, by Redis's clock.
 */
import type { Redis } from 'ioredis';
import { randomId } from '../../protocol/files/ids.js';
import { type ConnectedQueue, PREFIX } from './redis.js';

const notesOf = (queue: string) => `${PREFIX}:${queue}:present`;

const secondsOn = async (redis: Redis) => Number((await redis.time())[0]);

export async function countWorkers({ queue, redis }: ConnectedQueue): Promise<number> {
  // Without the command, BullMQ either throws or makes up a worker that has no address.
  const connected = (await queue.getWorkers().catch(() => [])).filter((worker) => 'addr' in worker).length;
  return connected > 0 ? connected : redis.zcount(notesOf(queue.name), await secondsOn(redis), '+inf');
}

/** Renews a worker's note until the function that it returns is called. */
export async function stayPresent(redis: Redis, queue: string, leaseSeconds: number): Promise<() => Promise<unknown>> {
  const [notes, worker] = [notesOf(queue), randomId()];
  const write = async () => {
    const now = await secondsOn(redis);
    await redis.zadd(notes, now + leaseSeconds, worker);
    await redis.zremrangebyscore(notes, '-inf', now - 1);
  };
  // The worker's own connections tell of an outage.
  const renew = () => write().catch(() => undefined);
  let latest = renew();
  await latest;
  const timer = setInterval(
    () => {
      latest = renew();
    },
    (1000 * leaseSeconds) / 3,
  );
  return async () => {
    clearInterval(timer);
    await latest;
    return redis.zrem(notes, worker).catch(() => undefined);
  };
}

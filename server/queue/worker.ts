/** A worker takes evaluations and fine-tunings from Redis, at most one of each at a time. */
import { setTimeout } from 'node:timers/promises';
import { type Job, WaitingError, Worker } from 'bullmq';
import { messageOf } from '../../common/errors.js';
import { validate } from '../../common/schema.js';
import type { RealEngineName } from '../../he/evaluator.js';
import { shortId } from '../../protocol/files/ids.js';
import { type JobAddress, jobAddressSchema, Store } from '../store.js';
import { type EvaluationOptions, JobRunner, Unfit } from './job-runner.js';
import { stayPresent } from './presence.js';
import {
  connectionOptions,
  connectRedis,
  evaluationQueueName,
  outageNotices,
  PREFIX,
  RECONNECT_MS,
  redisName,
  TUNING_QUEUE,
} from './redis.js';
import { Interrupted, type ProgressListener, Runner } from './runner.js';

const DEFAULT_LEASE_SECONDS = 10;

/** A job that has outlived this many workers is taken to be what kills them. */
const MAX_LOST_WORKERS = 10;

/** One that still crashes after this many workers have begun it fails, and stops no further worker. */
const TRUSTED_STARTS = 2;
const CLOSING_MS = 3000;
const IDLE_SECONDS = 1;

/** A server queues a missed job again only if it sees it. One that comes this often is missing here alone. */
const MISSES = { limit: 3, remembered: 1000 };

export interface WorkerOptions extends EvaluationOptions {
  redis: string;
  store: string;
  /** How long a worker may be silent before its job goes to another. Default 10. */
  leaseSeconds?: number;
  /** The worker cannot do its jobs. It has handed them back, and has closed. */
  onUnfit?: (message: string) => void;
}

export interface RunningWorker {
  redis: string;
  store: string;
  engine: RealEngineName;
  /** Hands the jobs that are running back to the queue. */
  close(): Promise<void>;
}

export async function startWorker(options: WorkerOptions): Promise<RunningWorker> {
  const redis = await connectRedis(options.redis, {});
  try {
    const { onNotice, leaseSeconds = DEFAULT_LEASE_SECONDS } = options;
    const store = await Store.open(options.store);
    if (store.models().length === 0) {
      onNotice?.(
        `${store.root}: no server has used this store yet, and this worker gets only the jobs of one that does`,
      );
    }
    const jobs = new JobRunner(store, options);
    const tuner = new Runner(onNotice);
    const names = [evaluationQueueName(store), TUNING_QUEUE];
    const leavings = await Promise.all(names.map((name) => stayPresent(redis, name, leaseSeconds)));
    const consuming = { ...options, leaseSeconds };
    const workers = [takeEvaluations(store, jobs, consuming, stepOut), takeTunings(store, tuner, consuming)];
    await Promise.all(workers.map((worker) => worker.waitUntilReady()));

    async function close() {
      const closed = Promise.allSettled([
        ...workers.map((worker) => worker.close()),
        ...leavings.map((leave) => leave()),
      ]);
      jobs.stop();
      tuner.stop();
      // Without Redis nothing can be handed back, and the lease runs out instead.
      await Promise.race([closed, setTimeout(CLOSING_MS, undefined, { ref: false })]);
      redis.disconnect();
    }
    function stepOut(job: JobAddress, cause: string) {
      const message = `this worker has handed job ${shortId(job.id)} back, and stops: ${cause}`;
      close().then(() => (options.onUnfit ?? onNotice)?.(message));
    }
    return { redis: redisName(options.redis), store: store.root, engine: jobs.settings.engine, close };
  } catch (error) {
    redis.disconnect();
    throw error;
  }
}

type Consuming = WorkerOptions & { leaseSeconds: number };

function takeEvaluations(
  store: Store,
  jobs: JobRunner,
  options: Consuming,
  stepOut: (job: JobAddress, cause: string) => void,
): Worker {
  const addressOf = (job: Job) => validate(jobAddressSchema, job.data, `the queued ${job.id}`);
  let missed: string[] = [];
  const noteMiss = (id: string) => {
    missed = [...missed, id].slice(-MISSES.remembered);
    if (missed.filter((other) => other === id).length < MISSES.limit) return;
    throw new Unfit(
      `${store.root}: lacks a job that the server has stored; it must be the server's store itself, not a copy`,
    );
  };
  return consume(evaluationQueueName(store), options, async (job, report) => {
    const address = addressOf(job);
    try {
      const outcome = await jobs.run(address, report, job.attemptsStarted > TRUSTED_STARTS);
      if (outcome === 'missing') noteMiss(address.id);
      return outcome;
    } catch (error) {
      if (!(error instanceof Unfit)) throw error;
      stepOut(address, error.message);
      throw new Interrupted();
    }
  }).on('failed', async (job, error) => {
    try {
      if (job) await jobs.fail(addressOf(job), error.message);
    } catch (cause) {
      options.onNotice?.(`the failure of ${job?.id} could not be recorded: ${messageOf(cause)}`);
    }
  });
}

function takeTunings(store: Store, tuner: Runner, options: Consuming): Worker {
  return consume(TUNING_QUEUE, options, (job, report) =>
    tuner.run({ kind: 'fine-tune', store: store.root, tuning: job.data }, report),
  )
    .on('completed', () => options.onNotice?.('fine-tuning done'))
    .on('failed', (_, error) => options.onNotice?.(`fine-tuning failed: ${error.message}`));
}

/** A job whose `run` throws `Interrupted` goes back to the queue. */
function consume(queue: string, options: Consuming, run: (job: Job, report: ProgressListener) => Promise<unknown>) {
  const { redis, leaseSeconds } = options;
  const notice = outageNotices(redis, options);
  const processor = async (job: Job, token?: string) => {
    try {
      return await run(job, (fraction) => job.updateProgress(fraction).catch(notice));
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
      await job.moveToWait(token).catch(notice);
      throw new WaitingError();
    }
  };
  return new Worker(queue, processor, {
    prefix: PREFIX,
    connection: { url: redis, ...connectionOptions(redis) },
    lockDuration: 1000 * leaseSeconds,
    stalledInterval: 500 * leaseSeconds,
    maxStalledCount: MAX_LOST_WORKERS,
    runRetryDelay: RECONNECT_MS,
    // How soon a job is found whose signal was lost, as in a failover.
    drainDelay: IDLE_SECONDS,
  }).on('error', notice);
}

/** A worker takes evaluations and fine-tunings from Redis, at most one of each at a time. */
import { setTimeout } from 'node:timers/promises';
import { type Job, WaitingError, Worker } from 'bullmq';
import { messageOf } from '../../common/errors.js';
import { validate } from '../../common/schema.js';
import type { RealEngineName } from '../../he/evaluator.js';
import { jobAddressSchema, Store } from '../store.js';
import { type EvaluationOptions, JobRunner } from './job-runner.js';
import {
  closeQueue,
  connectQueue,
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
const CLOSING_MS = 3000;

export interface WorkerOptions extends EvaluationOptions {
  redis: string;
  store: string;
  /** How long a worker may be silent before its job goes to another. Default 10. */
  leaseSeconds?: number;
}

export interface RunningWorker {
  redis: string;
  store: string;
  engine: RealEngineName;
  /** Hands the jobs that are running back to the queue. */
  close(): Promise<void>;
}

export async function startWorker(options: WorkerOptions): Promise<RunningWorker> {
  const { redis, onNotice } = options;
  await closeQueue(await connectQueue(redis, TUNING_QUEUE, options));
  const store = await Store.open(options.store);
  const jobs = new JobRunner(store, options);
  const tuner = new Runner(onNotice);
  const addressOf = (job: Job) => validate(jobAddressSchema, job.data, `the queued ${job.id}`);

  const evaluating = consume(evaluationQueueName(store), options, (job, report) => jobs.run(addressOf(job), report));
  evaluating.on('failed', async (job, error) => {
    try {
      if (job) await jobs.fail(addressOf(job), error.message);
    } catch (cause) {
      onNotice?.(`the failure of ${job?.id} could not be recorded: ${messageOf(cause)}`);
    }
  });
  const tuning = consume(TUNING_QUEUE, options, (job, report) =>
    tuner.run({ kind: 'fine-tune', store: store.root, tuning: job.data }, report),
  );
  tuning.on('completed', () => onNotice?.('fine-tuning done'));
  tuning.on('failed', (_, error) => onNotice?.(`fine-tuning failed: ${error.message}`));
  const workers = [evaluating, tuning];
  await Promise.all(workers.map((worker) => worker.waitUntilReady()));

  async function close() {
    const closed = Promise.allSettled(workers.map((worker) => worker.close()));
    jobs.stop();
    tuner.stop();
    // Without Redis nothing can be handed back, and the lease runs out instead.
    await Promise.race([closed, setTimeout(CLOSING_MS, undefined, { ref: false })]);
  }
  return { redis: redisName(redis), store: store.root, engine: jobs.settings.engine, close };
}

function consume(queue: string, options: WorkerOptions, run: (job: Job, report: ProgressListener) => Promise<unknown>) {
  const { redis, leaseSeconds = DEFAULT_LEASE_SECONDS } = options;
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
    connection: { url: redis, retryStrategy: () => RECONNECT_MS },
    lockDuration: 1000 * leaseSeconds,
    stalledInterval: 500 * leaseSeconds,
    maxStalledCount: MAX_LOST_WORKERS,
    runRetryDelay: RECONNECT_MS,
  }).on('error', notice);
}

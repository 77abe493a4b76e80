/**
 * The pruning search's fine-tunings, through Redis. A queued task's path is either absolute, and so must mean the same
 * on the worker, or relative to the store, which each machine may mount where it likes.
 */
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import type { Job, Queue } from 'bullmq';
import { TrainingError } from '../../common/errors.js';
import { readBytes, writeAtomic } from '../../common/files.js';
import type { Observer } from '../../common/progress.js';
import { validate } from '../../common/schema.js';
import { idOf, sha256 } from '../../protocol/files/ids.js';
import {
  type Executor,
  type FineTuned,
  type FineTuning,
  fineTunedSchema,
  fineTuningSchema,
  runFineTuning,
} from '../../prune/fine-tune.js';
import { Store } from '../store.js';
import { countWorkers } from './presence.js';
import { connectQueue, outageNotices, queuedId, redisName, TUNING_QUEUE } from './redis.js';

const POLL_MS = 250;

/** Of a task that nobody collects, so that a search which is resumed need not repeat it. */
const KEEP = { age: 86_400 };

export interface QueueExecutorOptions extends Observer {
  redis: string;
  /** With it, models go to and from the workers through the store, and the search's own folder need not be shared. */
  store?: string;
}

/** Gives `search` an executor that uses the workers. When it ends, tasks that have not begun are withdrawn. */
export async function withQueueExecutor<Result>(
  options: QueueExecutorOptions,
  search: (executor: Executor) => Promise<Result>,
): Promise<Result> {
  const { redis, onNotice } = options;
  const store = options.store === undefined ? undefined : await Store.open(options.store);
  const connected = await connectQueue(redis, TUNING_QUEUE, options);
  const { queue } = connected;
  const ending = new AbortController();
  const link = { queue, signal: ending.signal, onOutage: outageNotices(redis, options) };
  const unfinished = new Set<string>();
  const executor: Executor = async (task, observer) => {
    const model = await readBytes(task.model);
    const teacher = task.teacher === undefined ? undefined : await readBytes(task.teacher);
    const id = idOf([task, sha256(model), teacher && sha256(teacher), store?.id]);
    const folder = store && join(store.root, 'tuning', id);
    const placed = folder ? await stage(task, folder, model, teacher) : task;
    unfinished.add(id);
    const queued = store ? mapPaths(placed, (path) => within(store.root, path)) : placed;
    const result = await runQueued(link, queuedId(id), queued, placed.out, observer);
    unfinished.delete(id);
    if (folder) {
      await writeAtomic(task.out, await readBytes(placed.out), { overwrite: true });
      await rm(folder, { recursive: true, force: true });
    }
    return result;
  };
  try {
    if ((await countWorkers(connected).catch(link.onOutage)) === 0) {
      onNotice?.(`${redisName(redis)} has no worker yet; the search waits for "cryptogcn worker"`);
    }
    return await search(executor);
  } finally {
    ending.abort();
    await Promise.allSettled([...unfinished].map((id) => queue.remove(queuedId(id))));
    await connected.close();
  }
}

/** The worker's end. */
export function runQueuedTuning(queued: unknown, store: string, observer: Observer): Promise<FineTuned> {
  const task = validate(fineTuningSchema, queued, 'the queued fine-tuning');
  return runFineTuning(
    mapPaths(task, (path) => resolve(store, path)),
    observer,
  );
}

interface Link {
  queue: Queue;
  signal: AbortSignal;
  onOutage: (error: unknown) => void;
}

/** Joins the task if an earlier run of the search has queued it, and queues it again if Redis loses it. */
async function runQueued(link: Link, jobId: string, task: FineTuning, out: string, { onProgress }: Observer) {
  const { queue, signal, onOutage } = link;
  let ours = false;
  const poll = async (): Promise<Job | undefined> => {
    const job = await queue.getJob(jobId);
    if (job?.finishedOn === undefined) {
      if (!job) await queue.add('fine-tune', task, { jobId, removeOnComplete: KEEP, removeOnFail: KEEP });
      ours = true;
      onProgress?.({ task: 'fine-tuning', done: Number(job?.progress ?? 0), total: 1 });
      return undefined;
    }
    await job.remove();
    return ours || (job.returnvalue && existsSync(out)) ? job : undefined;
  };
  for (; !signal.aborted; await setTimeout(POLL_MS)) {
    const job = await poll().catch(onOutage);
    if (!job) continue;
    if (!job.returnvalue) throw new TrainingError(`on a worker: ${job.failedReason}`);
    if (!existsSync(out))
      throw new TrainingError(`${out}: a worker wrote this on a disk of its own; pass the workers' --store`);
    return validate(fineTunedSchema, job.returnvalue, "a worker's result");
  }
  throw new TrainingError('the search has ended');
}

async function stage(task: FineTuning, folder: string, model: Uint8Array, teacher?: Uint8Array): Promise<FineTuning> {
  const put = async (name: string, bytes: Uint8Array) => {
    await writeAtomic(join(folder, name), bytes, { overwrite: true });
    return join(folder, name);
  };
  return {
    ...task,
    model: await put('model.safetensors', model),
    teacher: teacher && (await put('teacher.safetensors', teacher)),
    out: join(folder, 'tuned.safetensors'),
  };
}

function mapPaths(task: FineTuning, change: (path: string) => string): FineTuning {
  const { data, model, teacher, out } = task;
  const [labels, ignore] = [data.labels, data.ignore].map((path) => path && change(path));
  return {
    ...task,
    data: { ...data, path: change(data.path), labels, ignore },
    model: change(model),
    teacher: teacher && change(teacher),
    out: change(out),
  };
}

/** Relative where the path lies in the folder. */
function within(folder: string, path: string): string {
  const inner = relative(folder, path);
  return isAbsolute(inner) || inner.split(sep)[0] === '..' ? path : inner;
}

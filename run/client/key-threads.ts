/** Makes evaluation keys on several threads under Node. The secret key goes to threads of this process, and no further. */
import { on } from 'node:events';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { Client } from '../../client/key-holder.js';
import { maxAbs } from '../../common/arrays.js';
import { threadCount } from '../../common/machine.js';
import { packageRoot } from '../../common/package.js';
import type { ClientSpec } from '../../protocol/client-spec.js';
import { keyBytes } from '../../protocol/seal/records.js';
import { type KeyTask, scheduleKeys } from './key-schedule.js';
import type { KeyThreadData } from './key-thread.js';

const SCRIPT = join(packageRoot, 'dist', 'run', 'client', 'key-thread.js');

/** Each has a heap of SEAL's own. */
const MAX_THREADS = 8;

/** For each thread, keys may be made this many of the largest ahead of the one that is next in order. */
const KEYS_AHEAD = 4;

export interface KeyThreads {
  /** The client's evaluation keys, in the order of the spec's `keySteps`. Once only. */
  keys(client: Client): AsyncGenerator<Uint8Array>;
  close(): Promise<void>;
}

/** Call it before `Client.create`, so that all threads set SEAL up at the same time. A small spec starts none. */
export function startKeyThreads(spec: ClientSpec, maxThreads = Math.min(threadCount(), MAX_THREADS)): KeyThreads {
  return startThreadsFor(spec, scheduleKeys(spec, maxThreads));
}

export function startThreadsFor(spec: ClientSpec, tasks: KeyTask[]): KeyThreads {
  const { parameters, compact, keySteps, keyLevels } = spec;
  const helpers = new Map(
    [...new Set(tasks.map(({ thread }) => thread))]
      .filter((thread) => thread > 0)
      .map((thread) => {
        const levels = tasks.filter((task) => task.thread === thread).map(({ level }) => level);
        const workerData: KeyThreadData = { format: { parameters, compact, keySteps, keyLevels }, levels };
        const worker = new Worker(SCRIPT, { workerData, execArgv: [] });
        // `on` holds the answers until they are asked for, and throws what the thread throws.
        return [thread, { worker, answers: on(worker, 'message') }];
      }),
  );
  const close = async () => {
    await Promise.all([...helpers.values()].map(({ worker }) => worker.terminate()));
  };

  async function* keys(client: Client): AsyncGenerator<Uint8Array> {
    const made = new Map<KeyTask, Uint8Array>();
    const own: KeyTask[] = [];
    const largest = maxAbs(tasks.map(({ step }) => keyBytes(spec, step)));
    const maxAheadBytes = KEYS_AHEAD * (helpers.size + 1) * largest;
    let begun = 0;
    let aheadBytes = 0;
    try {
      for (const { worker } of helpers.values()) worker.postMessage(client.secretKey());
      for (const task of tasks) {
        for (; begun < tasks.length && aheadBytes < maxAheadBytes; begun++) {
          aheadBytes += keyBytes(spec, tasks[begun].step);
          const helper = helpers.get(tasks[begun].thread);
          if (helper) helper.worker.postMessage(tasks[begun]);
          else own.push(tasks[begun]);
        }
        const answer = helpers.get(task.thread)?.answers.next();
        const settled = answer?.then(({ value: [key] }) => made.set(task, key));
        // This thread makes its own keys while it waits for another's.
        while (!made.has(task)) {
          const next = own.shift();
          if (next) made.set(next, client.evaluationKey(next.step));
          await (next ? Promise.race([setImmediate(), ...(settled ? [settled] : [])]) : settled);
        }
        const key = made.get(task);
        made.delete(task);
        aheadBytes -= keyBytes(spec, task.step);
        if (key) yield key;
      }
    } finally {
      await close();
    }
  }
  return { keys, close };
}

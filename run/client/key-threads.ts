/** Makes evaluation keys on several threads under Node. The secret key goes to threads of this process, and no further. */
import { on } from 'node:events';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { Client } from '../../client/key-holder.js';
import { unlessAborted } from '../../client/waiting.js';
import { maxAbs } from '../../common/arrays.js';
import { threadCount } from '../../common/machine.js';
import { packageRoot } from '../../common/package.js';
import type { ClientSpec } from '../../protocol/client-spec.js';
import { keyBytes, toRecord, type WireFormat } from '../../protocol/seal/records.js';
import { buffersOf, type Packable } from '../../protocol/seal/rows.js';
import { type KeyTask, scheduleKeys } from './key-schedule.js';
import type { KeyThreadData } from './key-thread.js';

const SCRIPT = join(packageRoot, 'dist', 'run', 'client', 'key-thread.js');

/** Each has a heap of SEAL's own. */
const MAX_THREADS = 8;

/** For each thread, keys may be made this many of the largest ahead of the one that is next in order. */
const KEYS_AHEAD = 4;

export interface KeyThreads {
  /** The records of the client's evaluation keys, in the order of the spec's `keySteps`. Once only. */
  keys(client: Client, signal?: AbortSignal): AsyncGenerator<Uint8Array>;
  close(): Promise<void>;
}

/** Call it before `Client.create`, so that all threads set SEAL up at the same time. A small spec starts none. */
export function startKeyThreads(spec: ClientSpec, maxThreads = Math.min(threadCount(), MAX_THREADS)): KeyThreads {
  return startThreadsFor(spec, scheduleKeys(spec, maxThreads));
}

/** A worker thread. It answers in the order in which it is asked. */
class Helper {
  private readonly worker: Worker;
  private readonly answers;
  readonly hasTime: boolean;

  constructor(format: WireFormat, levels: number[]) {
    this.hasTime = Math.max(...levels) < format.parameters.primes.length;
    const workerData: KeyThreadData = { format, levels, hasTime: this.hasTime };
    this.worker = new Worker(SCRIPT, { workerData, execArgv: [] });
    // `on` holds the answers until they are asked for, and throws what the thread throws.
    this.answers = on(this.worker, 'message');
  }

  giveSecret(secretKey: Uint8Array): void {
    this.worker.postMessage(secretKey);
  }

  /** Makes a key, or packs one. */
  async key(wanted: KeyTask | Packable[]): Promise<Uint8Array> {
    this.worker.postMessage(wanted, Array.isArray(wanted) ? buffersOf(wanted) : []);
    const { value } = await this.answers.next();
    return value[0];
  }

  close(): Promise<number> {
    return this.worker.terminate();
  }
}

/** A key that is being made or packed. A failure waits until its `bytes` are asked for. */
class Underway {
  settled = false;

  constructor(readonly bytes: Promise<Uint8Array>) {
    const settle = () => {
      this.settled = true;
    };
    bytes.then(settle, settle);
  }
}

export function startThreadsFor(spec: ClientSpec, tasks: KeyTask[]): KeyThreads {
  const { parameters, compact, keySteps, keyLevels } = spec;
  const format = { parameters, compact, keySteps, keyLevels };
  const levelsOf = (own: number) => tasks.filter(({ thread }) => thread === own).map(({ level }) => level);
  const threads = [...new Set(tasks.map(({ thread }) => thread))].filter((thread) => thread > 0);
  const helpers = new Map(threads.map((thread) => [thread, new Helper(format, levelsOf(thread))]));
  const packer = [...helpers.values()].find(({ hasTime }) => hasTime);
  const close = async () => {
    await Promise.all([...helpers.values()].map((helper) => helper.close()));
  };

  async function* keys(client: Client, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
    const ownKey = async ({ step }: KeyTask) =>
      packer?.key(client.unpackedKey(step)) ?? toRecord(spec, client.evaluationKey(step));
    const underway = new Map<KeyTask, Underway>();
    const own: KeyTask[] = [];
    const largest = maxAbs(tasks.map(({ step }) => keyBytes(spec, step)));
    const maxAheadBytes = KEYS_AHEAD * (helpers.size + 1) * largest;
    let begun = 0;
    let aheadBytes = 0;
    try {
      for (const helper of helpers.values()) helper.giveSecret(client.secretKey());
      for (const task of tasks) {
        for (; begun < tasks.length && aheadBytes < maxAheadBytes; begun++) {
          aheadBytes += keyBytes(spec, tasks[begun].step);
          const helper = helpers.get(tasks[begun].thread);
          if (helper) underway.set(tasks[begun], new Underway(helper.key(tasks[begun])));
          else own.push(tasks[begun]);
        }
        // This thread makes its own keys while it waits for another's.
        while (!underway.get(task)?.settled) {
          const next = own.shift();
          if (!next) break;
          underway.set(next, new Underway(ownKey(next)));
          await setImmediate();
        }
        const key = await unlessAborted(Promise.resolve(underway.get(task)?.bytes), signal);
        underway.delete(task);
        aheadBytes -= keyBytes(spec, task.step);
        if (key) yield key;
      }
    } finally {
      // They end while the caller goes on.
      void close();
    }
  }
  return { keys, close };
}

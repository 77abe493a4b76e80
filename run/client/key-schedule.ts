/** Shares the making of keys among threads, each of which has to set SEAL up for the levels that it works at. */

import { keyWork, makingLevels, setupWork } from '../../client/key-levels.js';
import { range, sum } from '../../common/arrays.js';
import type { ClientSpec } from '../../protocol/client-spec.js';

/** One more thread must save this much, in rows times the ring degree: about a quarter of a second. */
const WORTH_A_THREAD = 1.5e6;

/** Starting a thread, in the same unit. */
const THREAD_START = 2e6;

/** The client's thread also hashes and writes every key, for this share of the work of making it. */
const WRITING = 0.12;

/** The client's thread heeds no signal while it works, so it does not take on more than this at a time: about a second. */
const LONGEST_TASK = 7e6;

/** Whether setting SEAL up keeps the client's thread from its signals for too long. */
export function isSlowToSetUp({ parameters }: ClientSpec): boolean {
  return parameters.ringDegree * setupWork(parameters.primes.length) > LONGEST_TASK;
}

export interface KeyTask {
  step: number;
  level: number;
  /** Thread 0 is the client's own, which sets the top level up in any case. */
  thread: number;
}

const isLongKey = (ringDegree: number, level: number) => ringDegree * keyWork(level) > LONGEST_TASK;

/** Each key to the thread that would finish it soonest. The low ones go first, so that few threads set their level up. */
function share(spec: ClientSpec, count: number): { tasks: KeyTask[]; work: number } {
  const { ringDegree, primes } = spec.parameters;
  const tasks = [...makingLevels(spec)].map(([step, level]) => ({ step, level, thread: 0 }));
  const writing = WRITING * sum(tasks.map(({ level }) => keyWork(level)));
  const threads = range(count).map((thread) =>
    thread === 0
      ? { work: setupWork(primes.length) + writing, levels: new Set([primes.length]) }
      : { work: THREAD_START / ringDegree, levels: new Set<number>() },
  );
  const isLong = ({ level }: KeyTask) => isLongKey(ringDegree, level);
  for (const task of tasks.toSorted((left, right) => left.level - right.level)) {
    const ends = threads.map(({ work, levels }, thread) =>
      thread === 0 && count > 1 && isLong(task)
        ? Number.POSITIVE_INFINITY
        : // No key is made before the secret one.
          Math.max(work + (levels.has(task.level) ? 0 : setupWork(task.level)), setupWork(primes.length)) +
          keyWork(task.level),
    );
    task.thread = ends.indexOf(Math.min(...ends));
    threads[task.thread].work = ends[task.thread];
    threads[task.thread].levels.add(task.level);
  }
  return { tasks, work: ringDegree * Math.max(...threads.map(({ work }) => work)) };
}

/** In the order of the spec's `keySteps`, on as many threads as pay, up to `maxThreads`. Long keys always get one. */
export function scheduleKeys(spec: ClientSpec, maxThreads: number): KeyTask[] {
  const fewest = [...makingLevels(spec).values()].some((level) => isLongKey(spec.parameters.ringDegree, level)) ? 2 : 1;
  let best = share(spec, fewest);
  for (let count = fewest + 1; count <= maxThreads; count++) {
    const wider = share(spec, count);
    if (wider.work <= best.work - WORTH_A_THREAD) best = wider;
  }
  return best.tasks;
}

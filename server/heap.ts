/**
 * V8 counts buffers against the limit of its heap, and for a small heap that limit lies only a few MB above what is live. A
 * process through which requests flow then collects its whole heap every few dozen of them, which took a third of the
 * server's time. With more room, the buffers die young, which costs next to nothing.
 */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const TASKS_BETWEEN_SWEEPS = 12;

/** For a process that does nothing but serve. Its heap may then grow to three times what is live. */
export function makeRoomForBuffers(): void {
  setFlagsFromString('--heap-growing-percent=200');
}

/**
 * A process that evaluates makes large buffers and few other objects, so its young generation seldom fills, and dead buffers
 * pile up until V8 collects the whole heap for them. That took a tenth of a small model's time. The function that this gives
 * is called after each task, and now and then collects the young generation alone.
 */
export function bufferSweeper(): () => void {
  setFlagsFromString('--expose-gc');
  const collect: (options: { type: 'minor' }) => void = runInNewContext('gc');
  let tasks = 0;
  return () => {
    if (++tasks % TASKS_BETWEEN_SWEEPS === 0) setImmediate(collect, { type: 'minor' });
  };
}

/** Work that blocks the thread for seconds, and leaves nothing half done if the process ends during it. */
import { EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers/promises';

/** No listener for a signal can run between the two, so a command lets signals end it then. */
export const blockingEvents = new EventEmitter<{ begin: []; end: [] }>();

/** `work` may wait for promises, but for no event. */
export async function blocking<Result>(work: () => Promise<Result>): Promise<Result> {
  // A signal that has just come reaches its listener first.
  await setImmediate();
  blockingEvents.emit('begin');
  try {
    return await work();
  } finally {
    blockingEvents.emit('end');
  }
}

/** A command that is interrupted while it writes a file leaves no half-written draft of it. */
import { blockingEvents } from '../common/blocking.js';
import { draftEvents, removeDrafts } from '../common/files.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** A listener cannot run while work blocks the thread, so signals are listened for only while there is a draft. */
export function leaveNoDrafts(): void {
  if (process.listeners('exit').includes(removeDrafts)) return;
  process.on('exit', removeDrafts);
  draftEvents.on('first', () => {
    for (const signal of SIGNALS) process.prependListener(signal, endBy);
  });
  draftEvents.on('none', stopListening);
  blockingEvents.on('begin', pauseListening);
}

/** A command's own listeners would keep a signal waiting until the work is done. */
function pauseListening(): void {
  for (const signal of SIGNALS) {
    const listeners = process.listeners(signal);
    process.removeAllListeners(signal);
    blockingEvents.once('end', () => {
      for (const listener of listeners) process.on(signal, listener);
    });
  }
}

function stopListening(): void {
  for (const signal of SIGNALS) process.off(signal, endBy);
}

/** Ends as the signal would have ended it, unless the command has its own way to wind down. */
function endBy(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) > 1) return;
  removeDrafts();
  stopListening();
  process.kill(process.pid, signal);
}

/** A command that is interrupted while it writes a file leaves no half-written draft of it. */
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

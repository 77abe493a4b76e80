/** Lets a request wait for a job's end. The queue's word wakes it at once; the store says what happened. */
import { EventEmitter } from 'node:events';
import { ServiceError } from '../protocol/api.js';
import type { StoredState } from './space.js';

/** The word may be lost, as while Redis is away, or go to another server, as that of a cancellation does. */
const LOOK_AGAIN_MS = 500;

export interface Patience {
  seconds: number;
  /** Aborted when the client has gone. */
  signal: AbortSignal;
}

export class Endings {
  private readonly events = new EventEmitter().setMaxListeners(0);

  announce(id: string): void {
    this.events.emit(id);
  }

  /** The job's state as soon as it has ended or gone, or else when the time is up. */
  async wait(
    id: string,
    stateNow: () => StoredState | undefined,
    { seconds, signal }: Patience,
  ): Promise<StoredState | undefined> {
    const deadline = performance.now() + 1000 * seconds;
    for (;;) {
      if (signal.aborted) throw new ServiceError('invalid', 'the client has gone');
      const state = stateNow();
      const left = deadline - performance.now();
      if (state !== 'queued' || left <= 0) return state;
      await this.next(id, Math.min(LOOK_AGAIN_MS, left), signal);
    }
  }

  private next(id: string, milliseconds: number, signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.events.off(id, wake);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      const timer = setTimeout(wake, milliseconds);
      this.events.on(id, wake);
      signal.addEventListener('abort', wake);
    });
  }
}

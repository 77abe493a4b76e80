/** The order in which accepted jobs run. A queue holds only their addresses and turns: all else is in the store. */
import type { HeldJob } from '../held-job.js';
import type { JobAddress } from '../store.js';
import type { Party, Turn } from './turns.js';

export interface NewJob extends JobAddress, Party {
  held?: HeldJob;
}

export interface QueuedJob extends Turn {
  id: string;
}

export interface JobQueue {
  /** Whether its jobs are run by this process, and so may be held in its memory. */
  readonly isLocal: boolean;
  /** Does nothing for a job that it has already. */
  add(job: NewJob): Promise<void>;
  /** Does nothing for a job that is running. */
  remove(id: string): Promise<void>;
  /** The jobs that run, and then those that wait, in their order. */
  list(): Promise<QueuedJob[]>;
  /** From 0 to 1. */
  progress(id: string): Promise<number>;
  workers(): Promise<number>;
  /** Throws unless a job could be added. */
  check(): Promise<void>;
  /** The listener is given the id of each job that has left the queue by running. */
  onEnd(listener: (id: string) => void): void;
  close(): Promise<void>;
}

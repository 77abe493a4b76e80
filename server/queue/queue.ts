/** The order in which accepted jobs run. A queue holds only their addresses: all else is in the store. */
import type { JobAddress } from '../store.js';

export interface JobQueue {
  /** Does nothing for a job that it has already. */
  add(job: JobAddress): Promise<void>;
  /** Does nothing for a job that is running. */
  remove(id: string): Promise<void>;
  /** From 0 to 1 for a job that is running; otherwise undefined. */
  progress(id: string): Promise<number | undefined>;
  /** Jobs that wait or run. */
  length(): Promise<number>;
  workers(): Promise<number>;
  close(): Promise<void>;
}

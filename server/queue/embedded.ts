/** The queue of a server on its own: jobs run in order, one at a time, as each uses every core. */
import { messageOf } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import type { JobAddress } from '../store.js';
import type { JobRunner } from './job-runner.js';
import type { JobQueue } from './queue.js';
import { Interrupted } from './runner.js';

export class EmbeddedQueue implements JobQueue {
  /** In order of arrival. Only the first has a progress. */
  private readonly jobs = new Map<string, { job: JobAddress; progress?: number }>();
  private working = Promise.resolve();

  constructor(
    private readonly runner: JobRunner,
    private readonly observer: Observer,
  ) {}

  async add(job: JobAddress): Promise<void> {
    if (this.jobs.has(job.id)) return;
    this.jobs.set(job.id, { job });
    if (this.jobs.size === 1) this.working = this.work();
  }

  async remove(id: string): Promise<void> {
    if (this.jobs.get(id)?.progress === undefined) this.jobs.delete(id);
  }

  async progress(id: string): Promise<number | undefined> {
    return this.jobs.get(id)?.progress;
  }

  async length(): Promise<number> {
    return this.jobs.size;
  }

  async workers(): Promise<number> {
    return 1;
  }

  async close(): Promise<void> {
    this.runner.stop();
    await this.working;
  }

  /** A map's iterator also reaches the entries that are added on the way. */
  private async work(): Promise<void> {
    for (const [id, entry] of this.jobs) {
      entry.progress = 0;
      try {
        await this.runner.run(entry.job, (fraction) => {
          entry.progress = fraction;
        });
      } catch (error) {
        if (error instanceof Interrupted) return;
        this.observer.onNotice?.(`the end of job ${id} could not be recorded: ${messageOf(error)}`);
      }
      this.jobs.delete(id);
    }
  }
}

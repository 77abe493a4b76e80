/** The queue of a server on its own: jobs run one at a time, as each uses every core. */
import { messageOf } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import { type JobRunner, Unfit } from './job-runner.js';
import type { JobQueue, NewJob, QueuedJob } from './queue.js';
import { Interrupted } from './runner.js';
import { nextTurn } from './turns.js';

type Entry = NewJob & QueuedJob & { progress: number };

export class EmbeddedQueue implements JobQueue {
  readonly isLocal = true;
  /** In the order in which they run. */
  private readonly jobs: Entry[] = [];
  private working = Promise.resolve();
  private listener: ((id: string) => void) | undefined;

  constructor(
    private readonly runner: JobRunner,
    private readonly observer: Observer,
  ) {}

  async add(job: NewJob): Promise<void> {
    const { jobs } = this;
    if (jobs.some(({ id }) => id === job.id)) return;
    const turn = nextTurn(jobs, job);
    const place = 1 + jobs.findLastIndex((other) => other.running || other.turn <= turn);
    jobs.splice(place, 0, { ...job, turn, running: false, progress: 0 });
    if (jobs.length === 1) this.working = this.work();
  }

  async remove(id: string): Promise<void> {
    const place = this.jobs.findIndex((job) => job.id === id && !job.running);
    if (place >= 0) this.jobs.splice(place, 1);
  }

  async list(): Promise<QueuedJob[]> {
    return [...this.jobs];
  }

  async progress(id: string): Promise<number> {
    return this.jobs.find((job) => job.id === id)?.progress ?? 0;
  }

  async workers(): Promise<number> {
    return 1;
  }

  async check(): Promise<void> {}

  onEnd(listener: (id: string) => void): void {
    this.listener = listener;
  }

  async close(): Promise<void> {
    this.runner.stop();
    await this.working;
  }

  private async work(): Promise<void> {
    while (this.jobs.length > 0) {
      const [job] = this.jobs;
      try {
        await this.run(job);
      } catch (error) {
        if (error instanceof Interrupted) return;
        this.observer.onNotice?.(`the end of job ${job.id} could not be recorded: ${messageOf(error)}`);
      }
      this.jobs.shift();
      this.listener?.(job.id);
    }
  }

  /** There is no other worker, so a job that this machine is unfit for fails. */
  private async run(job: Entry): Promise<void> {
    job.running = true;
    try {
      await this.runner.run(job, (fraction) => {
        job.progress = fraction;
      });
    } catch (error) {
      if (!(error instanceof Unfit)) throw error;
      await this.runner.fail(job, error.message);
    }
  }
}

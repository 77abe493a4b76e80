/** Runs tasks in a child process, which is started when needed, replaced after a crash, and let go when idle. */
import { Child, Crash } from '../../common/child-process.js';
import type { QueueTask } from './tasks.js';

const IDLE_MS = 10 * 60_000;
const ATTEMPTS = 3;

/** The runner was stopped, through no fault of the task. */
export class Interrupted extends Error {}

export type ProgressListener = (fraction: number) => void;

export class Runner {
  private child: Child<QueueTask, unknown> | undefined;
  private idle: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(private readonly onNotice?: (message: string) => void) {}

  /** One task at a time. After a crash it is tried again in a new process. */
  async run(task: QueueTask, onProgress: ProgressListener): Promise<unknown> {
    clearTimeout(this.idle);
    try {
      for (let attempt = 1; ; attempt++) {
        try {
          return await this.attempt(task, onProgress);
        } catch (error) {
          if (this.stopped) throw new Interrupted();
          if (!(error instanceof Crash)) throw error;
          this.release();
          this.onNotice?.(`attempt ${attempt} of ${ATTEMPTS}: ${error.message}`);
          if (attempt === ATTEMPTS) throw error;
        }
      }
    } finally {
      this.idle = setTimeout(() => this.release(), IDLE_MS).unref();
    }
  }

  /** Ends the process, and with it the memory that it holds. The next task starts another. */
  release(): void {
    this.child?.kill();
    this.child = undefined;
  }

  /** For good. A task that is running throws `Interrupted`. */
  stop(): void {
    this.stopped = true;
    this.release();
  }

  private attempt(task: QueueTask, onProgress: ProgressListener): Promise<unknown> {
    if (this.stopped) throw new Interrupted();
    if (!this.child?.alive) this.child = new Child('server/queue/child', 'the process that ran the job');
    return this.child.run(task, ({ done, total }) => onProgress(done / total));
  }
}

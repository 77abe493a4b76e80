/** Runs tasks in a child process, which is started when needed, replaced after a crash, and let go when idle. */
import { type ChildProcess, fork } from 'node:child_process';
import { join } from 'node:path';
import { CryptoGcnError } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';
import type { Report, Task } from './tasks.js';

const CHILD = join(packageRoot, 'dist', 'server', 'queue', 'child.js');
const IDLE_MS = 10 * 60_000;
const ATTEMPTS = 3;
const FAILED = 'the process that ran the job failed';

/** The process died, or met a bug. */
export class Crash extends CryptoGcnError {}

/** The process was refused memory, or killed. A new one, which holds no keys, may have enough. */
export class OutOfMemory extends Crash {}

/** The runner was stopped, through no fault of the task. */
export class Interrupted extends Error {}

export type ProgressListener = (fraction: number) => void;

export class Runner {
  private child: ChildProcess | undefined;
  private idle: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(private readonly onNotice?: (message: string) => void) {}

  /** One task at a time. After a crash it is tried again in a new process. */
  async run(task: Task, onProgress: ProgressListener): Promise<unknown> {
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
    this.child?.kill('SIGKILL');
    this.child = undefined;
  }

  /** For good. A task that is running throws `Interrupted`. */
  stop(): void {
    this.stopped = true;
    this.release();
  }

  private attempt(task: Task, onProgress: ProgressListener): Promise<unknown> {
    if (this.stopped) throw new Interrupted();
    if (!this.child?.connected) this.child = start();
    const { child } = this;
    return new Promise((resolve, reject) => {
      const settle = (outcome: () => void) => {
        child.off('message', onReport).off('exit', onExit).off('error', onError);
        outcome();
      };
      const onError = ({ message }: Error) => settle(() => reject(new Crash(`${FAILED}: ${message}`)));
      const onExit = (code: number | null, signal: string | null) => settle(() => reject(errorOfExit(code, signal)));
      const onReport = (report: Report) => {
        if (report.kind === 'progress') onProgress(report.event.done / report.event.total);
        else if (report.kind === 'done') settle(() => resolve(report.result));
        else settle(() => reject(errorOfReport(report)));
      };
      child.on('message', onReport).on('exit', onExit).on('error', onError);
      child.send(task);
    });
  }
}

/** The system kills a process that takes too much memory. */
function errorOfExit(code: number | null, signal: string | null): Crash {
  const message = `${FAILED}: it ended with ${signal ?? `code ${code}`}`;
  return signal === 'SIGKILL' ? new OutOfMemory(`${message}, perhaps for lack of memory`) : new Crash(message);
}

function errorOfReport({ fault, message, code }: Extract<Report, { kind: 'failed' }>): CryptoGcnError {
  if (fault === 'memory') return new OutOfMemory(message);
  const options = { cause: Object.assign(new Error(message), { code }) };
  return fault === 'task' ? new CryptoGcnError(message, options) : new Crash(`${FAILED}: ${message}`, options);
}

/** An error while no task runs is of no interest: the process is replaced once it has lost its connection. */
function start(): ChildProcess {
  return fork(CHILD, [String(process.pid)], { execArgv: [], stdio: ['ignore', 'ignore', 'inherit', 'ipc'] }).on(
    'error',
    () => undefined,
  );
}

/**
 * Tasks in a child process, so that neither their work nor their crash reaches the parent. The parent sends a task, and
 * the child sends progress and then one result or failure. A child gets its next task only after that. Both ends are
 * this release's own code, so nothing here is validated.
 */
import { type ChildProcess, fork } from 'node:child_process';
import { join } from 'node:path';
import { CryptoGcnError, messageOf, underlyingCode } from './errors.js';
import { packageRoot } from './package.js';
import type { Observer, ProgressEvent } from './progress.js';

/** How V8, WebAssembly and C++ say it. */
const NO_MEMORY = /out of memory|allocation failed|cannot allocate|cannot enlarge memory|bad_alloc/i;

/** The process died, or met a bug. It is not used again. */
export class Crash extends CryptoGcnError {}

/** The process was refused memory, or killed. A new one, which holds nothing yet, may have enough. */
export class OutOfMemory extends Crash {}

type Report<Result> =
  | { kind: 'progress'; event: ProgressEvent }
  | { kind: 'done'; result: Result }
  /** `code` is the operating system's. */
  | { kind: 'failed'; message: string; fault: 'task' | 'memory' | 'bug'; code: string | undefined };

interface Asked<Task, Result> extends Pick<Observer, 'onProgress'> {
  task: Task;
  resolve(result: Result): void;
  reject(error: Error): void;
}

/** The parent's end. */
export class Child<Task extends object, Result> {
  private readonly process: ChildProcess;
  /** The oldest first. Only that one has been sent. */
  private readonly asked: Asked<Task, Result>[] = [];
  private death: Crash | undefined;

  /** `module` is the child's file, from the package's root and without its ending. `name` is for messages. */
  constructor(
    module: string,
    private readonly name: string,
    env: Record<string, string> = {},
  ) {
    this.process = fork(join(packageRoot, 'dist', `${module}.js`), [String(process.pid)], {
      env: { ...process.env, ...env },
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.process.on('error', ({ message }) => this.die(new Crash(`${name} failed: ${message}`)));
    this.process.on('exit', (code, signal) => {
      const message = `${name} failed: it ended with ${signal ?? `code ${code}`}`;
      // The system kills a process that takes too much memory.
      this.die(signal === 'SIGKILL' ? new OutOfMemory(`${message}, perhaps for lack of memory`) : new Crash(message));
    });
    this.process.on('message', (report: Report<Result>) => this.hear(report));
  }

  get alive(): boolean {
    return !this.death && this.process.connected;
  }

  /** The tasks that run or wait. */
  get load(): number {
    return this.asked.length;
  }

  run(task: Task, onProgress?: Observer['onProgress']): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.death) reject(this.death);
      else if (this.asked.push({ task, onProgress, resolve, reject }) === 1) this.process.send(task);
    });
  }

  kill(): void {
    this.process.kill('SIGKILL');
  }

  private hear(report: Report<Result>): void {
    if (report.kind === 'progress') {
      this.asked[0]?.onProgress?.(report.event);
      return;
    }
    const asked = this.asked.shift();
    if (this.asked.length > 0) this.process.send(this.asked[0].task);
    if (report.kind === 'done') asked?.resolve(report.result);
    else asked?.reject(this.errorOf(report));
  }

  private errorOf({ fault, message, code }: Extract<Report<Result>, { kind: 'failed' }>): CryptoGcnError {
    if (fault === 'memory') return new OutOfMemory(message);
    const options = { cause: Object.assign(new Error(message), { code }) };
    return fault === 'task'
      ? new CryptoGcnError(message, options)
      : new Crash(`${this.name} failed: ${message}`, options);
  }

  private die(death: Crash): void {
    this.death ??= death;
    for (const { reject } of this.asked.splice(0)) reject(this.death);
  }
}

/** The child's end: answers the parent's tasks with `perform`, until the parent has gone. */
export function answerParent<Task, Result>(
  perform: (task: Task, tell: (event: ProgressEvent) => void) => Promise<Result>,
): void {
  const parent = Number(process.argv[2]);
  const send = (report: Report<Result>) =>
    process.send?.(report, undefined, undefined, (error) => error && process.exit(1));
  const tell = (event: ProgressEvent) => {
    // Work blocks the event loop, so this is where a busy process finds out that it has been left.
    if (process.ppid !== parent) process.exit(1);
    send({ kind: 'progress', event });
  };
  process.on('message', (task: Task) =>
    perform(task, tell).then(
      (result) => send({ kind: 'done', result }),
      (error) =>
        send({ kind: 'failed', message: messageOf(error), fault: faultOf(error), code: underlyingCode(error) }),
    ),
  );
  process.on('disconnect', () => process.exit());
  // A terminal signals the whole group. The parent decides what becomes of the task, and then ends this process.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
}

function faultOf(error: unknown) {
  if (error instanceof CryptoGcnError) return error instanceof OutOfMemory ? 'memory' : 'task';
  return NO_MEMORY.test(messageOf(error)) ? 'memory' : 'bug';
}

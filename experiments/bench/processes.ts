/** Commands that run beside the benchmark, and what they use together with the processes that they start. */
import { type ChildProcessWithoutNullStreams, execFile, spawn } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { sum } from '../../common/arrays.js';
import { CryptoGcnError } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';

const JOB_DONE = /\bjob \w+ done in /;

/** Linux counts CPU time in these, whatever the kernel's own clock. */
const TICKS_A_SECOND = 100;

export interface ProcessOptions {
  /** The build's folder, which holds dist/. By default this checkout. */
  root?: string;
  /** Keeps the command, and all that it starts, on the first core. It needs Linux's `taskset`. */
  oneCore?: boolean;
}

export type Start = (args: string[], options?: ProcessOptions) => ChildProcessWithoutNullStreams;

/** What `work` starts is ended with it. */
export async function withCommands<Result>(work: (start: Start) => Promise<Result>): Promise<Result> {
  const started: ChildProcessWithoutNullStreams[] = [];
  const start: Start = (args, { root = packageRoot, oneCore } = {}) => {
    const line = [join(root, 'dist', 'cli', 'main.js'), ...args];
    const child = oneCore
      ? spawn('taskset', ['--cpu-list', '0', process.execPath, ...line])
      : spawn(process.execPath, line);
    // The server's line for each job would bury all else.
    createInterface(child.stderr).on('line', (own) => JOB_DONE.test(own) || process.stderr.write(`${own}\n`));
    started.push(child);
    return child;
  };
  try {
    return await work(start);
  } finally {
    for (const child of started) child.kill();
  }
}

export async function addressOf(server: ChildProcessWithoutNullStreams): Promise<string> {
  for await (const line of createInterface(server.stdout)) {
    const [url] = /http:\/\/[\w.:]+/.exec(line) ?? [];
    if (url) return url;
  }
  throw new CryptoGcnError('"serve" ended without an address');
}

/** Every process that `ancestor` has started, directly or not, with its resident bytes. */
export async function descendants(ancestor: number): Promise<{ pid: number; bytes: number }[]> {
  const { stdout } = await promisify(execFile)('ps', ['-A', '-o', 'pid=,ppid=,rss=']);
  const rows = stdout.split('\n').map((line) => line.trim().split(/\s+/).map(Number));
  const below = (parent: number): { pid: number; bytes: number }[] =>
    rows
      .filter((row) => row[1] === parent)
      .flatMap(([pid, , kilobytes]) => [{ pid, bytes: 1024 * kilobytes }, ...below(pid)]);
  return below(ancestor);
}

/** User and system time so far, of a process and its living descendants. Only on Linux. */
export async function cpuSeconds({ pid = 0 }: { pid?: number }): Promise<number> {
  const ticks = [{ pid }, ...(await descendants(pid))].map(async (own) => {
    const fields = (await readFile(`/proc/${own.pid}/stat`, 'utf8')).replace(/^.*\) /s, '').split(' ');
    return Number(fields[11]) + Number(fields[12]);
  });
  return sum(await Promise.all(ticks)) / TICKS_A_SECOND;
}
